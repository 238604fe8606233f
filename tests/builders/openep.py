"""Simulated OpenEP files, laid out as OpenEP describes them. No real file was at hand."""

import io
from pathlib import Path

import h5py
import numpy as np
import scipy.io

# Three points' bipoles, two references, two leads and six unipoles, of 0.25 s.
WAVES = np.random.default_rng(0).integers(-2000, 2000, (13, 500)) / 1000


def cell(rows):
    return np.array(rows, dtype=object).reshape(len(rows), -1)


def userdata(name="study", tag="STD", bipole="20A_5-6"):
    """Points 1 and 2 were taken together, point 3 later, and point 4 is only a location."""

    def with_location(signals):
        return np.concatenate([signals, np.full_like(signals[:1], np.nan)])

    electric = {
        "names": cell(["P11", "P12", "P15", "P16"]),
        "tags": cell([tag, "", "", "His"]),
        "electrodeNames_bip": cell(["20A_1-2", "20A_3-4", bipole, ""]),
        "electrodeNames_uni": cell([[f"20A_{2 * p + 1}(", f"20A_{2 * p + 2}("] for p in range(4)]),
        "egmX": np.array([[p, 2.0, 3.0] for p in range(4)]),
        "egm": with_location(WAVES[:3]),
        "egmRef": with_location(WAVES[[3, 3, 4]]),
        "ecg": with_location(WAVES[[5, 5, 6]]),
        "ecgNames": "V1",
        "egmUni": with_location(WAVES[7:].reshape(3, 2, -1).transpose(0, 2, 1)),
        "sampleFrequency": 2000.0,
        "annotations": {
            "referenceAnnot": np.full((4, 1), 200.0),
            "mapAnnot": np.array([[200.0], [220], [-9800], [0]]),
            "woi": np.tile([-100.0, 240], (4, 1)),
        },
        "voltages": {"bipolar": np.array([[0.5], [1.5], [2.5], [0]]), "unipolar": np.empty((0, 0))},
    }
    mesh = {"X": np.array([[0.0, 0, 0], [9, 0, 0], [0, 9, 0], [0, 0, 9]]), "Triangulation": np.array([[1.0, 2, 4]])}
    lesions = {"X": np.array([[1.0, 2, 3]]), "time": 20.5, "avgForce": 12.0, "Impedance": {"impDrop": 15.0}}
    return {
        "cartoFolder": f"C:\\exports\\{name}",
        "notes": cell([f"03-Apr-2021: Created by {name}"]),
        "electric": electric,
        "surface": {"triRep": mesh},
        "rfindex": {"tag": lesions},
    }


def v5(struct, *, compress=True, variable="userdata"):
    file = io.BytesIO()
    scipy.io.savemat(file, {"other": np.eye(2), variable: struct}, do_compression=compress)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # without the time, so that tests repeat


def v73(struct, change=lambda file: None):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        _store(root, "userdata", struct)
        change(root)
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM").ljust(512, b"\0") + file.getvalue()[512:]


def _store(group, name, value):
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for key, inner in value.items():
            _store(item, key, inner)
    else:
        kind = "char" if isinstance(value, str) else "double"
        values = np.atleast_2d(np.frombuffer(value.encode("utf-16-le"), "<u2") if kind == "char" else value)
        if values.dtype == object:
            refs, kind = group.file.require_group("#refs#"), "cell"
            stored = [_store(refs, str(len(refs)), inner).ref for inner in values.flat]
            values = np.array(stored, dtype=h5py.ref_dtype).reshape(values.shape)
        item = group.create_dataset(name, data=values.T if values.size else np.array(values.shape, "u8"))
        if not values.size:
            item.attrs["MATLAB_empty"] = np.uint8(1)
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def planted(folder: Path, name: str) -> Path:
    """One valid file, with this name wherever one can hide."""
    folder.mkdir(parents=True, exist_ok=True)
    data = v5(userdata(name, name, name), compress=False)
    (folder / f"{name}.mat").write_bytes(f"MATLAB 5.0 MAT-file, {name}".encode().ljust(116)[:116] + data[116:])
    return folder / f"{name}.mat"
