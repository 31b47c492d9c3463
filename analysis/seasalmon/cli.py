"""The command line. Heavy imports wait for the command that needs them, so help is instant."""

import gc
import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seasalmon.core import methods
from seasalmon.core.errors import InputError, SeasalmonError

app = typer.Typer(
    help="Assessments of Pacific salmon at sea, and the report that presents them.",
    epilog="Exit status: 0 done, 1 a check or fit failed, 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Report = Annotated[Path, typer.Argument(metavar="[DIR]", help="The report's folder.")]
Method = Annotated[str, typer.Argument(help=f"One of {', '.join(methods.METHODS)}.")]
Label = Annotated[str, typer.Argument(metavar="LABEL", help="The archive's name, such as 2025.")]
Methods = Annotated[
    str, typer.Option("--methods", metavar="a,b", help="Only these methods.", show_default="all")
]
ALL_METHODS = ",".join(methods.METHODS)
Jobs = Annotated[int | None, typer.Option(min=1, help="Cores to use.", show_default="all")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask scheduler.")
]


class Engine(StrEnum):
    auto = "auto"
    quarto = "quarto"
    builtin = "builtin"


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"seasalmon {version('seasalmon')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def render(
    report: Report = Path(),
    to: Annotated[str, typer.Option(help="Any of html, pdf and docx.")] = "html,pdf",
    engine: Annotated[Engine, typer.Option(help="auto: Quarto if there is one.")] = Engine.auto,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Number lines and mark each page.")
    ] = False,
) -> None:
    """Regenerate the report in _book/."""
    from seasalmon.publish.render import render as render_project

    failures: list[str] = []

    def fit() -> None:
        from seasalmon.inference.parallel import release_workers

        failures.extend(_fit_for_report(report, jobs, scheduler))
        release_workers()

    formats = [name.strip().lower() for name in to.split(",")]
    used = render_project(report, formats, engine, fit, draft)
    print(f"Rendered {report / '_book'} with the {used} engine.")
    _exit_if_failed(failures)


@app.command()
def preview(
    report: Report = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0: any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the first page.")] = True,
    jobs: Jobs = None,
) -> None:
    """Serve the HTML on 127.0.0.1, and redraw a chapter when it or its data is saved."""
    from seasalmon.publish.preview import serve

    serve(report, port, browser, lambda: _fit_for_report(report, jobs, None))


@app.command()
def run(
    method: Method,
    data: Annotated[Path, typer.Option(metavar="DIR", help="That method's data folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")],
    seed: Annotated[int | None, typer.Option(min=0, help="Replaces the setting seed.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Write one method's tables as CSV, and its figures."""
    from seasalmon.assessment import outputs
    from seasalmon.assessment.assess import assess
    from seasalmon.commands import prepare
    from seasalmon.inference.parallel import workers
    from seasalmon.tables import Folder

    method = methods.known(method)
    _refuse_data_folder(out, [data])
    with workers(jobs or -1, scheduler):
        result = assess(method, Folder.of(data, {} if seed is None else {"seed": seed}))
    _refuse_data_folder(out, [data / linked for linked in result.record.upstream.values()])
    written = outputs.write(method, result, out)
    print(result.synopsis())
    print(f"Wrote {len(written)} files to {out}.")
    _exit_if_failed(prepare.failures({method: result}))


@app.command()
def check(report: Report = Path()) -> None:
    """List every problem in the inputs at once: of a report, or of one data/<method> folder."""
    from seasalmon.assessment.project import Project
    from seasalmon.commands import prepare
    from seasalmon.core.record import titled

    method = report.resolve().name
    if method in methods.METHODS and not (report / "_quarto.yml").exists():
        records = {method: methods.module(method).load(report).record}
    else:
        records = prepare.check(Project.at(report))
    for method, record in records.items():
        print(f"{method}: no problem in {len(record.sources)} files. {record.label}".strip())
        for notice in record.notices:
            print(f"  {titled(notice)}")


@app.command()
def names(method: Method, report: Report = Path()) -> None:
    """List the names that a method offers its chapter, with their current values and meanings."""
    from seasalmon.assessment.project import Project
    from seasalmon.commands import terminal

    terminal.names(Project.at(report), methods.known(method))


@app.command()
def verify(jobs: Jobs = None, chosen: Methods = ALL_METHODS) -> None:
    """Set the papers' printed values beside ours; fail if one that should agree does not."""
    from seasalmon.assessment import ledger
    from seasalmon.commands import terminal
    from seasalmon.core import printed
    from seasalmon.inference.parallel import each, workers

    wanted = [methods.known(name) for name in chosen.split(",")]
    listed = [method for method in ledger.with_ledger() if method in wanted]
    started = sorted(listed, key=lambda method: method not in methods.SLOWEST)
    with workers(jobs or -1):
        done = dict(zip(started, each(ledger.ledger, started), strict=True))
    ledgers = {method: done[method] for method in listed}
    terminal.ledgers(ledgers)
    if any((result.ledger["verdict"] == printed.FAILS).any() for result in ledgers.values()):
        raise typer.Exit(1)


@app.command()
def new(
    report: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    chosen: Methods = ALL_METHODS,
    case: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Download public data: bristol_bay or southeast_pink."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="FOLDER", help="Where the case's files already are."),
    ] = None,
) -> None:
    """Start a report of your own, with example data to replace, or a forecast on public data."""
    from seasalmon.update import scaffold

    names = [methods.known(name) for name in chosen.split(",")]
    if case is None and source is not None:
        raise InputError("--from gives the files of a case. Name the case with --case.")
    if case is None:
        scaffold.create(report, names)
        print(f"Made {report}. Set the title in _quarto.yml and put your tables in data/.")
    elif names not in (["forecast"], list(methods.METHODS)):
        raise InputError("A case is a report of the forecast alone. Leave out --methods.")
    else:
        from seasalmon.update import cases

        cases.create(report, case, source)
        print(f"Made {report}, with the data of {case} in data/forecast.")
    print(f'Then: seasalmon render "{report}"')


@app.command()
def archive(
    label: Label,
    report: Report = Path(),
    replace: Annotated[bool, typer.Option("--replace", help="Replace one of this label.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    zipped: Annotated[bool, typer.Option("--zip", help="Also write a zip for review.")] = False,
) -> None:
    """Keep this assessment's inputs, settings, results, seed and versions."""
    from seasalmon.assessment.project import Project
    from seasalmon.commands import prepare
    from seasalmon.inference.parallel import workers
    from seasalmon.update import archive as archives
    from seasalmon.update import bundle

    project = Project.at(report)
    if not replace:
        archives.refuse_existing(project, label)
    with workers(jobs or -1, scheduler):
        results = prepare.fit(project)
    if zipped:
        bundle.refuse_outside_data(project, results)
    print(f"Archived in {archives.write(project, label, results, replace=replace)}.")
    if zipped:
        print(f"Wrote {bundle.write(project, label)}, which holds all of the report's folder.")
    _exit_if_failed(prepare.failures(results))


@app.command()
def compare(
    label: Label, report: Report = Path(), jobs: Jobs = None, scheduler: Scheduler = None
) -> None:
    """Explain what has moved since an archive."""
    from seasalmon.assessment.project import Project
    from seasalmon.commands import prepare, terminal
    from seasalmon.inference.parallel import workers
    from seasalmon.update import archive as archives
    from seasalmon.update.changes import changes

    project = Project.at(report)
    last = archives.read(project, label)
    with workers(jobs or -1, scheduler):
        results = prepare.fit(project)
        terminal.parts(changes(project, last, results))
    _exit_if_failed(prepare.failures(results))


def _fit_for_report(report: Path, jobs: int | None, scheduler: str | None) -> list[str]:
    """The failed checks. These imports happen while the kernel starts."""
    from seasalmon.assessment.project import Project
    from seasalmon.commands import prepare
    from seasalmon.inference.parallel import workers

    with workers(jobs or -1, scheduler):
        return prepare.report(Project.at(report))


def _refuse_data_folder(out: Path, read: list[Path]) -> None:
    place = out.resolve()
    in_report = place.parent.name == "data" and place.name in methods.METHODS
    if in_report or place in map(Path.resolve, read) or (out / "sources.toml").exists():
        raise InputError(
            f"{out} is a data folder: outputs could overwrite inputs. Use another --out."
        )


def _exit_if_failed(failures: list[str]) -> None:
    if failures:
        print("\n".join(failures), file=sys.stderr)
        raise typer.Exit(1)


def main() -> None:
    gc.set_threshold(50_000)  # importing the scientific libraries would set off many collections
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page lacks many names
    try:
        app()
    except SeasalmonError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        advice = "Check the path, its permissions and the free space."
        print(f"{place}{error.strerror or error}. {advice}", file=sys.stderr)
        sys.exit(2)
