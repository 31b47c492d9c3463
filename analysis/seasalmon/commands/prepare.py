"""What comes before any page: check all inputs, then fit the methods in parallel."""

import sys
from functools import partial

from seasalmon.assessment import cache
from seasalmon.assessment.assess import load
from seasalmon.assessment.figures import all_images
from seasalmon.assessment.ledger import ledger, with_ledger
from seasalmon.assessment.project import Project
from seasalmon.assessment.recall import recall_name
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.core.record import CAUTION, Record
from seasalmon.core.result import Result
from seasalmon.core.text import listing
from seasalmon.inference.parallel import each
from seasalmon.tables.folder import is_data
from seasalmon.update import archive
from seasalmon.update.compare import compare


def check(project: Project) -> dict[str, Record]:
    """Each method's record; raises with every problem of every method and what-if case."""
    records: dict[str, Record] = {}
    problems: list[object] = []
    for method in project.methods:
        try:
            records[method] = load(method, project.folder(method)).record
        except InputError as error:
            problems += error.args
            continue
        for name, changes in records[method].what_if.items():
            try:
                load(method, project.folder(method), **changes)
            except InputError as error:
                problems += [f'In the case [what_if."{name}"], {problem}' for problem in error.args]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    _caution_unread(project, records)
    return records


def fit(project: Project, *, for_report: bool = False) -> dict[str, Result]:
    """Every method's result. `for_report` also caches the figures, ledger and comparisons."""
    try:
        names = {method: recall_name(method, project.folder(method)) for method in project.methods}
    except InputError:
        check(project)  # so that the problems of all methods are told at once
        raise
    stale = [method for method, name in names.items() if not (project.cache / name).exists()]
    stale.sort(key=lambda method: method not in methods.SLOWEST)
    project = Project(project.root.resolve())  # a cluster's workers start elsewhere
    each(partial(_fit, project, for_report), stale)
    results = project.results()
    _caution_unread(project, {method: result.record for method, result in results.items()})
    for method, result in results.items():
        for notice in (n for n in result.record.notices if n.startswith(CAUTION)):
            print(f"{method}: {notice}", file=sys.stderr)
    if for_report and (last := archive.previous(project, results)):
        each(partial(compare, project, last), [m for m in stale if m in last.methods])
    cache.trim(project.cache)
    return results


def failures(results: dict[str, Result]) -> list[str]:
    return [
        f"FAILED {method}, {check.name}: {check.finding} {check.advice}"
        for method, result in results.items()
        for check in result.failures
    ]


def report(project: Project) -> list[str]:
    """Fill the cache for a render, and return the failed checks."""
    return failures(fit(project, for_report=True))


def _caution_unread(project: Project, records: dict[str, Record]) -> None:
    """Of what lies in data/ outside every folder that is read. A folder tells of its own files."""
    read = set()
    for method, record in records.items():
        cases = (value for case in record.what_if.values() for value in case.values())
        links = [".", *record.upstream.values(), *(link for link in cases if isinstance(link, str))]
        read |= {(project.data(method) / link).resolve() for link in links if link.isprintable()}
    unread = [
        f"data/{path.name}"
        for path in sorted((project.root / "data").glob("*"))
        if is_data(path) and not any(folder.is_relative_to(path.resolve()) for folder in read)
    ]
    if unread:
        print(
            f"{CAUTION}No method of this report reads {listing(unread)}, and so it is neither "
            "archived nor compared. An input belongs in data/<method>/, and the method's "
            "chapter must be listed in _quarto.yml.",
            file=sys.stderr,
        )


def _fit(project: Project, for_report: bool, method: str) -> None:
    result = project.result(method)
    if for_report:
        all_images(method, result, project.cache)
        if project.reproduces_studies and method in with_ledger():
            ledger(method, project.cache)
