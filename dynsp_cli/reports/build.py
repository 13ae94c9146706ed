"""From a folder of experiments to the report's files."""

import logging
from dataclasses import replace
from pathlib import Path

from dynsp_cli.display.drawing import image_bytes
from dynsp_cli.experiments.config import PAPER_TABLES
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.reports import render
from dynsp_cli.reports.digests import DIGESTS_FILE, digests_csv, digests_of
from dynsp_cli.reports.document import APPENDIX, Figure, Report, Section, Table, Verdict
from dynsp_cli.reports.latex import document_latex, table_latex
from dynsp_cli.reports.own_experiment import add_own
from dynsp_cli.reports.paper.future_work import FUTURE_WORK, add_future_work
from dynsp_cli.reports.paper.lock_in import add_lock_in
from dynsp_cli.reports.paper.parameter_sweep import add_parameter_sweep
from dynsp_cli.reports.paper.reading_sweep import add_reading_sweep
from dynsp_cli.reports.paper.section import STUDIES, add_paper
from dynsp_cli.reports.provenance import provenance_section, warnings_about
from dynsp_cli.support.files import (
    atomic_file,
    check_writable,
    readable_name,
    system_name,
    write_text,
)

_ALONE = {
    "lock-in": add_lock_in,
    "parameter-sweep": add_parameter_sweep,
    "reading-sweep": add_reading_sweep,
    FUTURE_WORK: add_future_work,
}
_TABLE_FORMATS = {"csv": render.table_csv, "md": render.table_markdown, "tex": table_latex}
_log = logging.getLogger(__name__)


def write_report(out: Path, experiments: list[Experiment]) -> list[Verdict]:
    check_writable(out / "report.md")
    report = build_report(experiments)
    for warning in report.warnings:
        _log.warning(warning)
    pages = {render.MAIN: report, **report.pages}
    if experiments[0].folder == out:
        _drop_folder(pages, f"{readable_name(out.name)}/")
    for page in pages.values():
        for part in page.parts:
            if isinstance(part, Table):
                for suffix, renderer in _TABLE_FORMATS.items():
                    write_text(out / system_name(f"{part.name}.{suffix}"), renderer(part))
            else:
                _write_image(out, f"{part.name}.png", part.png)
                _write_image(out, f"{part.name}.pdf", image_bytes(part.drawing, "pdf"))
        for figure in (verdict.figure for verdict in page.verdicts if verdict.figure):
            _write_image(out, f"{figure.name}.png", figure.png)
    parts = (part for page in pages.values() for part in page.parts)
    tables = [render.shortened(part) for part in parts if not isinstance(part, Figure)]
    write_text(out / "tables.tex", document_latex(tables))
    write_text(out / DIGESTS_FILE, digests_csv(digests_of(experiments)))
    for stem in pages:
        write_text(out / f"{stem}.md", render.page_markdown(pages, stem))
        write_text(out / f"{stem}.html", render.page_html(pages, stem))
    return report.verdicts


def build_report(experiments: list[Experiment]) -> Report:
    report = Report()
    report.warnings += [warning for each in experiments for warning in warnings_about(each)]
    # Of two experiments for one table or study, the one named after it is the paper's.
    chosen: dict[str, Experiment] = {}
    for experiment in sorted(experiments, key=lambda each: each.plan.name != each.plan.reproduces):
        chosen.setdefault(experiment.plan.reproduces or "", experiment)
    tables = {
        int(name.removeprefix("table")): chosen[name] for name in PAPER_TABLES if name in chosen
    }
    studies = {name: chosen[name] for name in (*STUDIES, FUTURE_WORK) if name in chosen and tables}
    if FUTURE_WORK in studies:
        report.pages[FUTURE_WORK] = page = Report(styles=report.styles)
        add_future_work(page, studies[FUTURE_WORK])
        _add_evidence(page, f"{readable_name(studies[FUTURE_WORK].folder.name)}/evidence")
    if tables:
        add_paper(report, tables, studies)
    taken = {each.folder for each in (*tables.values(), *studies.values())}
    for experiment in experiments:
        if experiment.folder not in taken:
            _ALONE.get(experiment.plan.reproduces or "", add_own)(report, experiment)
    _add_evidence(report, "evidence")
    report.appendix.append(provenance_section(experiments))
    report.pages[APPENDIX] = report.pages.pop(APPENDIX)
    return report


def _add_evidence(page: Report, name: str) -> None:
    rows = [(place, *row) for place, each in enumerate(page.verdicts, 1) for row in each.evidence]
    table = Table(name, "Tests and intervals", "", ["Verdict", "What", "Finding"], rows)
    page.sections.insert(
        0, Section("What was tested", "\n".join(page.tested), [table] * bool(rows))
    )


def _drop_folder(pages: dict[str, Report], prefix: str) -> None:
    """For a report that is written into its only experiment's own folder."""
    for page in pages.values():
        page.verdicts = [x._replace(table=x.table.removeprefix(prefix)) for x in page.verdicts]
        for section in page.sections:
            section.parts = [replace(x, name=x.name.removeprefix(prefix)) for x in section.parts]


def _write_image(out: Path, name: str, data: bytes) -> None:
    with atomic_file(out / system_name(name)) as file:
        file.write(data)
