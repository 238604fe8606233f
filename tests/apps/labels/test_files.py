import io

import pandas as pd
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile


def send(question, content, status=201, **fields):
    file = SimpleUploadedFile("labels", content if isinstance(content, bytes) else content.encode())
    return question.admin.post(question.route + "import/", {"file": file, **fields}, status, format="multipart")


def exported(question, **query):
    response = question.admin.api.get(f"{question.admin.base}{question.route}export/", query)
    assert response.status_code == 200
    return response.content


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
@pytest.mark.parametrize("content", ["current", "history"])
def test_an_export_imports_to_the_same_labels(ward, ask, file_type, content):
    classes = {"name": "Signs", "kind": "electrogram", "classes": ["=1+1", "NA", "Bruité", "-", "007"]}
    question, copy = ask(ward, **classes), ask(ward, **classes)
    question.give(ward.admin, dict.fromkeys(ward.electrograms[:6], "NA"))
    question.give(ward.admin, dict(zip(ward.electrograms[:6], [*classes["classes"], None], strict=True)))
    send(copy, exported(question, content=content, file_type=file_type))
    assert copy.consensus() == question.consensus() == dict(zip(ward.electrograms, classes["classes"], strict=False))
    # No file speaks for a member.
    assert [(name, each["kind"]) for name, each in copy.sources().items()] == [(str(ward.admin.membership), "file")]


def test_a_blank_export_is_filled_in_and_credited(ward, question):
    sheet = pd.read_csv(io.BytesIO(exported(question, content="blank")), dtype=str)
    assert set(sheet["segment"]) == set(ward.electrograms)
    sheet.loc[:1, "label"] = ["Normal ", "ABNORMAL"]
    reply = send(question, sheet.to_csv(index=False, sep=";").encode("utf-16"), source="Core lab")
    assert (reply["received"], reply["left_out"]) == (2, 148)
    kept = pd.read_csv(io.BytesIO(exported(question)))
    assert kept[["segment", "label"]].to_numpy().tolist() == [
        [sheet["segment"][0], "normal"],
        [sheet["segment"][1], "abnormal"],
    ]
    renamed = ward.admin.patch(f"label-sources/{question.sources()['Core lab']['id']}/", {"name": "Core lab, 2024"})
    assert (renamed["name"], renamed["label_count"]) == ("Core lab, 2024", 2)


def test_errors_name_their_rows_and_nothing_is_half_applied(ward, question):
    one, two, three = ward.electrograms[:3]
    lines = ["Labels of May", "", "Segment,Label,Confidence", f"{one},normal,", f"{two},Mrs Quokka,", "12,normal,"]
    error = send(question, "\n".join([*lines, f"{one},abnormal,", f"{three},normal,1.5"]), 400)["error"]
    assert list(error["fields"]) == ["row 5", "row 6", "row 7", "row 8"]
    assert "Quokka" not in str(error)
    assert question.sources() == {}


@pytest.mark.parametrize("content", ["segment,note\n1,2\n", "segment,label\n", b"\x00\xff" * 40])
def test_a_file_without_labels_is_refused(question, content):
    assert send(question, content, 400)["error"]["fields"]


def test_a_models_predictions_have_no_vote_and_can_pick_a_round(ward, question):
    rows = [f"{id};normal;{sure}" for id, sure in zip(ward.electrograms, ["0,9", "0,35", "0,7"], strict=False)]
    send(question, "\n".join(["segment;class;probability", *rows]), source="Their CNN", from_model=True)
    assert question.consensus() == {}
    round = question.round([ward.admin], selection="uncertain", size=1, model=question.sources()["Their CNN"]["id"])
    assert ward.admin.post(f"rounds/{round['id']}/next/", status=200)["segments"][0]["id"] == ward.electrograms[1]
