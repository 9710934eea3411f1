import re
import shlex
from pathlib import Path

import pytest

import availopt
from availopt.studies.reference import reference_page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("case_studies/*/*.md"))]


def test_the_reference_page_matches_the_schema():
    assert (ROOT / "docs/reference.md").read_text() == reference_page(), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_examples_run(page, command, brief_search):
    text, names = page.read_text(), {}
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#:]+)[)#]", text))
    command("new", "spares", "my-study")
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    for line in re.findall(r"^availopt ((?:run|check|evaluate|sweep) my-study[^#\n]*)", text, re.MULTILINE):
        has_own_test = "--scheduler" in line or (page.name == "tutorial.md" and not line.startswith("check"))
        assert has_own_test or command(*shlex.split(line)).exit_code == 0
    for study in re.findall(r"```toml\n(format = 1.*?)```", text, re.DOTALL):
        Path("example.toml").write_text(study)
        assert command("run" if "[goal]" in study else "evaluate", "example.toml").exit_code == 0


def test_the_tutorial_gives_the_figures_that_it_quotes(command):
    command("new", "spares", "my-study")
    steps = (ROOT / "docs/tutorial.md").read_text().split("\n## ")[2:6]
    for step in steps:
        printed = command(*shlex.split(re.search(r"^availopt (.*)", step, re.MULTILINE)[1])).stdout
        figures = re.findall(r"\$[\d,]+\d|\d+\.\d+%", step)
        assert figures and all(figure in printed for figure in figures)


def test_the_airline_case_study_saves_what_its_page_says():
    folder = ROOT / "case_studies/regional_airline"
    result = availopt.run(folder)
    cost = result.tables["comparison"].set_index("plan").cost
    assert result.status == "optimal" and result.tables["by_site"].availability.min() >= 0.96
    assert f"{1 - cost['recommended'] / cost['same fill rate']:.0%} less" in (folder / "README.md").read_text()


@pytest.mark.parametrize("folder", sorted(ROOT.glob("case_studies/*/")), ids=lambda folder: folder.name)
def test_every_case_study_loads_and_its_current_plan_scores(folder):
    quick = (
        {"simulation.replications": 4} if folder.name.startswith(("hansen", "marshalls", "cylinder", "airline")) else {}
    )
    metrics = availopt.evaluate(availopt.load(folder, quick)).metrics
    assert min(value for name, value in metrics.items() if name not in ("cost", "supplier_profit")) >= 0


def test_hansens_item_a_has_the_fill_rates_of_a_separate_simulation():
    result = availopt.evaluate(availopt.load(ROOT / "case_studies/hansen_a_where", {"simulation.replications": 200}))
    assert result.tables["plan"].fill_rate[1:].tolist() == pytest.approx([0.9217, 0.754, 0.9237, 0.9682], abs=0.003)


def test_the_public_names_stay():
    promised = {"InputError", "Metric", "Result", "Study", "evaluate", "load", "load_result", "models", "run"}
    promised |= {"fit", "sweep"}
    assert all(hasattr(availopt, name) for name in promised)
