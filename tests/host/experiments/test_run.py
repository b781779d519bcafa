import json

import pytest

from kltrig.golden.errors import InputError
from kltrig.host.experiments.report import Report
from kltrig.host.experiments.run import as_markdown, reproduce


def test_the_table_shows_failing_claims_as_failing(tmp_path):
    report = Report("x", "A paper", tmp_path)
    report.claim("Up", "1 | 2", True)
    report.claim("Down", "3", False)
    report.claim("Hidden", "no data", None)
    assert as_markdown([report]).splitlines()[-3:] == [
        "| Up | 1 \\| 2 | holds |",
        "| Down | 3 | fails |",
        "| Hidden | no data | not checked |",
    ]


def test_refuses_before_it_starts(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file has that name"):
        reproduce(tmp_path / "file")
    with pytest.raises(InputError, match="no paper 'other'"):
        reproduce(tmp_path / "new", ["other"])
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(("paper", "figures"), [("ica", 5), pytest.param("kld", 8, marks=pytest.mark.long)])
def test_the_main_papers_verdicts_are_those_in_the_docs(kltrig, tmp_path, pytestconfig, paper, figures):
    result = kltrig("reproduce", "--out", tmp_path, "--paper", paper, "--json")
    assert result.exit_code == 0
    found = json.loads(result.stdout)
    assert found == json.loads((tmp_path / "claims.json").read_text())
    assert sorted(found["figures"]) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert len(found["figures"]) == figures
    documented = (
        (pytestconfig.rootpath / "docs/evidence/reproduce.md").read_text(encoding="utf-8").splitlines()
    )
    for claim in found["claims"]:
        (row,) = (line for line in documented if line.startswith(f"| {claim['claim']} |"))
        assert row.endswith("| holds |" if claim["holds"] else "| fails |")
