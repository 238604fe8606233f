"""What can be said of deploy/ without a container engine or a cluster."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import kubernetes_validate
import pytest
import typer
import yaml

from egmlab_server.cli import app
from tests.deploy.topology import DEPLOY, compose_services

ROOT = DEPLOY.parent
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
RESOURCES = [
    resource
    for name in KUSTOMIZATION["resources"]
    for resource in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]
WORKLOADS = {each["metadata"]["name"]: each["spec"] for each in RESOURCES if each["kind"] in ("Deployment", "Job")}
CONTAINERS = {name: spec["template"]["spec"]["containers"][0] for name, spec in WORKLOADS.items()}


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    return compose_services(tmp_path_factory.mktemp("compose"), "https://egmlab.example.org")


def passes(tool, *arguments):
    finished = subprocess.run([Path(sys.executable).with_name(tool), *arguments], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr


def test_the_dockerfile_is_clean_and_is_given_what_the_wheel_needs_and_no_more():
    passes("hadolint", DEPLOY / "Dockerfile")
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    folders = {package.split("/")[0] for package in wheel["packages"]}
    allowed = re.findall(r"^!(.+)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert set(allowed) == folders | {"LICENSE", "README.md", "pyproject.toml", "requirements.txt"}


def test_the_compose_file_follows_its_specification_and_opens_only_the_proxy(services):
    passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose/compose.yaml")
    assert [name for name, service in services.items() if "ports" in service] == ["proxy"]


def test_the_manifests_follow_the_kubernetes_schemas():
    files = {path.name for path in (DEPLOY / "kubernetes").iterdir()}
    assert files == {*KUSTOMIZATION["resources"], "kustomization.yaml"}
    for resource in RESOURCES:
        kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)
    for spec in WORKLOADS.values():
        assert spec.get("selector", {}).get("matchLabels", {}).items() <= spec["template"]["metadata"]["labels"].items()
    assert (WORKLOADS["scheduler"]["replicas"], WORKLOADS["scheduler"]["strategy"]["type"]) == (1, "Recreate")
    assert CONTAINERS["gpu-worker"]["resources"]["limits"]["nvidia.com/gpu"] == 1


def test_every_command_and_setting_exists(services):
    ours = {name: service for name, service in services.items() if service["image"].startswith("egmlab:")}
    assert set(ours) == set(CONTAINERS)
    commands = typer.main.get_command(app).commands
    for name, *arguments in [each.get("command") or each["args"] for each in (*ours.values(), *CONTAINERS.values())]:
        commands[name].make_context(name, arguments)
    source = "".join(path.read_text() for path in (ROOT / "platform/egmlab_server/settings").glob("*.py"))
    given = next(each["data"] for each in RESOURCES if each["kind"] == "ConfigMap") | ours["migrate"]["environment"]
    assert [name for name in given if f'"{name}"' not in source] == []


def test_only_migrations_get_the_role_that_passes_the_policies(services):
    assert [name for name, service in services.items() if "egmlab_admin" in str(service)] == ["migrate"]
    assert [name for name, container in CONTAINERS.items() if "egmlab-admin" in str(container)] == ["migrate"]


def test_the_keys_are_private_and_never_made_twice(tmp_path):
    compose_services(tmp_path, "https://egmlab.example.org")
    made = (tmp_path / ".env").read_text()
    assert subprocess.run([tmp_path / "make-env", "https://other.example.org"], capture_output=True).returncode == 1
    assert ((tmp_path / ".env").read_text(), (tmp_path / ".env").stat().st_mode & 0o777) == (made, 0o600)
