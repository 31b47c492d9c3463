"""One method's result as files: a CSV for each table, a PNG for each figure, and its draws."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
from filelock import FileLock

from seasalmon.assessment.figures import all_pngs
from seasalmon.core.files import scratch_in
from seasalmon.core.result import Result, check_table
from seasalmon.tables.export import csv_bytes


def csv_files(result: Result) -> dict[str, bytes]:
    """The tables, with the headlines, checks, notices and inputs that qualify them."""
    headlines = pd.DataFrame(map(asdict, result.headlines), dtype=object)
    qualified = result.tables | {
        "headlines": headlines.drop(columns=["digits", "decimals", "inputs"], errors="ignore"),
        "checks": check_table(result.checks),
    }
    about = {
        "notices": pd.DataFrame({"notice": result.all_notices}),
        "inputs": pd.DataFrame(map(asdict, result.record.sources)),
    }
    files = {f"{name}.csv": csv_bytes(table) for name, table in about.items()}
    return files | {f"{name}.csv": csv_bytes(t, result.record) for name, t in qualified.items()}


def write(method: str, result: Result, out: Path) -> list[str]:
    """Nothing in `out` changes until every file is on the disk; the user's own files stay."""
    figures = {f"{name}.png": content for name, content in all_pngs(method, result).items()}
    with scratch_in(out) as scratch:
        for name, content in (csv_files(result) | figures).items():
            (scratch / name).write_bytes(content)
        if result.draws is not None:
            draws = result.draws.assign_attrs(inputs=result.record.label or "See inputs.csv.")
            draws.to_netcdf(scratch / "posterior.nc", group="posterior")
        names = sorted(path.name for path in scratch.iterdir())
        manifest = out / f".seasalmon-{method}"  # its last run's files: no others are ever removed
        (scratch / manifest.name).write_text("\n".join(names), encoding="utf-8")
        with FileLock(out / ".seasalmon.lock"):
            last = manifest.read_text("utf-8").splitlines() if manifest.exists() else []
            for name in [*names, manifest.name]:
                (scratch / name).replace(out / name)
            for path in out.iterdir():
                if path.name in last and path.name not in names:
                    path.unlink()
    return names
