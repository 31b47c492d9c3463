"""The built-in renderer: nbclient runs the cells once, pandoc converts, Typst sets the PDF."""

import json
import re
import shutil
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import pypandoc
import typst
import yaml

from seasalmon.assessment.contents import CONFIG, listed, read_text
from seasalmon.core.errors import InputError, RenderError
from seasalmon.display.fonts import japanese_font
from seasalmon.publish import book, faults
from seasalmon.publish.execute import Prepare, execute, tool_environment
from seasalmon.publish.site import copy_linked_files
from seasalmon.publish.source import locate, read_sources
from seasalmon.publish.word import as_png

PANDOC_FILES = Path(__file__).parent / "pandoc"
BLOCKS = "blocks.lua"
PANDOC_OPTIONS = (
    *(f"--data-dir={PANDOC_FILES}", "--wrap=none"),
    *("+RTS", "-A128m", "-RTS"),  # With its default heap it is a fifth slower.
)
NEWER_FRONT_MATTER = {"abstract", "number", "publisher", "doi", "cover_image"}
NEWER_FRONT_MATTER |= {"logo", "citation", "lof", "lot"}


def _pandoc(project: Path, chapters: Sequence[str], text: str, *arguments: str) -> str:
    """Run the wheel's own pandoc, whatever other version is on the PATH."""
    bundled = shutil.which("pandoc", path=Path(pypandoc.__file__).parent / "files")
    done = subprocess.run(
        [bundled or pypandoc.get_pandoc_path(), *PANDOC_OPTIONS, *arguments],
        input=text,
        cwd=project,
        env=tool_environment(),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    found = re.findall(r"(?m)^Unsupported\t(.*)\t(.*)\t(.*)$", done.stderr)
    problems = [f"{locate(project, [name], typed)}: {fault}." for name, typed, fault in found]
    for option, fault in re.findall(r"(?m)^_quarto.yml: (\S+): (.*)$", done.stderr):
        keys = [int(key) - 1 if key.isdigit() else key for key in option.split(".")]
        line = book.line_of(read_text(project, CONFIG), keys) + 1
        problems.append(f"{CONFIG}, line {line}: {option}: {fault}")
    if problems:
        raise InputError(*dict.fromkeys(problems))
    faults.check_log(done.stderr, project, chapters)
    if done.returncode:
        raise RenderError(f"pandoc failed: {done.stderr.strip()}")
    return done.stdout


def _front_matter(project: Path, draft: bool = False) -> str:
    """YAML as Quarto hands it to the theme, with all but the abstract shown as typed."""
    config = book.read_options(project)
    keys = ("book", "logo", "citation", "affiliations")
    front = book.as_markdown({key: config[key] for key in keys if key in config})
    front["book"]["abstract"] = config["book"].get("abstract", "")
    front |= {key: front["book"].get(key, "") for key in ("title", "subtitle", "author", "date")}
    return yaml.safe_dump(front | {"link-citations": True, "draft-copy": draft})


def check_front_matter(project: Path) -> None:
    """Have the theme read it now, so that a slip is reported before any model is fitted."""
    for path in re.findall(r"(?m)^[^#\n]*?([\w/.-]*front\.lua)", read_text(project, CONFIG)):
        _pandoc(project, [], f"---\n{_front_matter(project)}---\n", f"--lua-filter={path}")


class Builtin:
    """Checks the project when made, so that a slip is reported before any model is fitted."""

    name = "builtin"

    def __init__(self, project: Path, chapters: Sequence[str], draft: bool = False) -> None:
        self.project, self.chapters = project, chapters
        self.config = book.read_config(project)
        self.sources = read_sources(project, chapters)
        self.front_matter = _front_matter(project, draft)
        given = self.config.model_fields_set | self.config.book.model_fields_set
        if asked := sorted(given & NEWER_FRONT_MATTER):
            book.require_theme(project, f"`{asked[0]}`")
        if not all(isinstance(name, str) for name in listed(self.config.book.author)):
            book.require_theme(project, "an author with an affiliation")

    def render(self, formats: Sequence[str], site: Path, prepare: Prepare) -> None:
        writers = {"html": self._html, "pdf": self._pdf, "docx": self._docx}
        executed = execute(self.project, self.config, self.sources, prepare)
        with ThreadPoolExecutor(len(writers)) as pool:  # Pandoc reads while later chapters run.
            chapters = list(pool.map(self.read, self.chapters, executed))
            for job in [pool.submit(writers[name], chapters, site) for name in formats]:
                job.result()

    def read(self, chapter: str, markdown: str) -> str:
        """An executed chapter, with its conditions settled, as pandoc's JSON."""
        from seasalmon.assessment import cache  # With pandas, which must not delay the kernel.

        paths = [item.path for item in self.config.filters]
        blocks = [path for path in paths if Path(path).name == BLOCKS]
        arguments = [
            *("--from=markdown", "--to=json", f"--metadata=chapter:{chapter}"),
            f"--metadata=appendix:{chapter in self.config.book.appendices}",
            f"--metadata=layouts:{any(Path(path).name == 'layout.lua' for path in paths)}",
            *(f"--lua-filter={path}" for path in [*blocks, PANDOC_FILES / "chapter.lua"]),
        ]
        filters = [read_text(self.project, path) for path in blocks]
        key = cache.key(markdown, arguments, filters, pypandoc.__version__)
        return cache.cached_bytes(
            self.project / ".seasalmon" / "cache",
            f"chapter-{key}",
            lambda: _pandoc(self.project, self.chapters, markdown, *arguments).encode(),
        ).decode()

    def _filters(self, stage: str) -> list[str]:
        paths = [item.path for item in self.config.filters if item.at == stage]
        return [f"--lua-filter={path}" for path in paths if Path(path).name != BLOCKS]

    def _convert(self, chapters: Sequence[str], options: book.Format, *more: str) -> str:
        """The theme's filters run before and after ours, as they do around Quarto's."""
        config, documents = self.config, [json.loads(chapter) for chapter in chapters]
        whole = documents[0] | {"blocks": [document["blocks"][0] for document in documents]}
        front = self.project / ".seasalmon" / f"{type(options).__name__}.yml"
        front.write_text(self.front_matter, encoding="utf-8")
        echo = config.execute.echo if options.echo is None else options.echo
        arguments = [
            *("--from=json", f"--metadata-file={front}", f"--metadata=echo:{echo}"),
            *(f"--metadata=lof:{config.lof}", f"--metadata=lot:{config.lot}"),
            *self._filters("pre-ast"),
            *(f"--lua-filter={PANDOC_FILES / 'number.lua'}", "--citeproc"),
            f"--lua-filter={PANDOC_FILES / 'formats.lua'}",
            *self._filters("post-render"),
            *(f"--bibliography={name}" for name in config.bibliography),
            *([f"--csl={config.csl}"] if config.csl else []),
        ]
        return _pandoc(self.project, self.chapters, json.dumps(whole), *arguments, *more)

    def pages(self, chapters: Sequence[str], only: str = "") -> dict[str, str]:
        """The HTML of each chapter, or `only` of one, by its path."""
        options = self.config.format.html
        arguments = [
            *("--to=html", f"--lua-filter={PANDOC_FILES / 'pages.lua'}", f"--metadata=only:{only}"),
            f"--metadata=code_fold:{options.code_fold}",
            f"--metadata=page:{read_text(PANDOC_FILES, 'page.html')}",
            *(f"--metadata=stylesheets:{name}" for name in options.css),
        ]
        return json.loads(self._convert(chapters, options, *arguments))

    def _html(self, chapters: Sequence[str], site: Path) -> None:
        for name, page in self.pages(chapters).items():
            (site / name).parent.mkdir(parents=True, exist_ok=True)
            (site / name).write_text(page, encoding="utf-8")
        copy_linked_files(site, self.project)

    def _pdf(self, chapters: Sequence[str], site: Path) -> None:
        options = self.config.format.typst
        partials = [read_text(self.project, name) for name in options.template_partials]
        template, source = site.with_name("template.typ"), site.with_name("report.typ")
        template.write_text("\n".join([*partials, "$body$\n"]), encoding="utf-8")
        arguments = ["--to=typst-citations", f"--template={template}", f"--output={source}"]
        self._convert(chapters, options, *arguments, f"--variable=papersize:{options.papersize}")
        try:
            pdf = typst.compile(
                source,
                root=self.project,
                font_paths=[japanese_font().parent],
                pdf_standards=[options.pdf_standard],
            )
        except typst.TypstError as error:
            log = error.diagnostic or str(error)
            faults.check_log(log, self.project, self.chapters)
            raise RenderError("Typst failed: " + log.split("error: ", 1)[-1]) from None
        (site / f"{self.config.book.output_file}.pdf").write_bytes(pdf)

    def _docx(self, chapters: Sequence[str], site: Path) -> None:
        def png(image: re.Match[str]) -> str:
            return json.dumps(as_png(self.project, unquote(json.loads(image[0]))))

        options = self.config.format.docx
        arguments = ["--to=docx", f"--reference-doc={options.reference_doc}"]
        arguments.append(f"--output={site / self.config.book.output_file}.docx")
        if logo := self.config.logo or self.config.book.cover_image:
            arguments.append(f"--metadata=word-logo:{as_png(self.project, logo)}")
        with_pngs = [re.sub(r'(?<=\],\[)"/[^"]+\.svg"', png, chapter) for chapter in chapters]
        self._convert(with_pngs, options, *arguments)
