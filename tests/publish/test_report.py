"""What a reader finds in each format, under each renderer."""

import html
import os
import re
import shutil
import subprocess
import sys
import zipfile
from itertools import groupby, product
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

from seasalmon.display import markdown
from seasalmon.publish.quarto import find_quarto
from seasalmon.publish.render import render

CHAPTERS = ["catch", "own", "rivers", "layout", "advice", "references", "inputs"]
PAGES = ["index", *(f"report/{name}" for name in CHAPTERS)]
FORMATS = ["html", "pdf", "docx"]


def word_xml(book):
    with zipfile.ZipFile(book / "report.docx") as word:
        return word.read("word/document.xml").decode()


def pdf_pages(book):
    return [" ".join(page.extract_text().split()) for page in PdfReader(book / "report.pdf").pages]


def main_html(book, page):
    text = (book / f"{page}.html").read_text(encoding="utf-8")
    return re.search(r"(?s)<main.*</main>", text)[0]


def text_of(book, kind):
    """The report's words, without code or navigation."""
    if kind == "pdf":
        return " ".join(pdf_pages(book))
    if kind == "docx":
        markup = word_xml(book).replace("</w:p>", " ")
    else:
        markup = " ".join(main_html(book, page) for page in PAGES)
        markup = re.sub(r"(?s)<(details|nav|annotation|style)\b.*?</\1>", "", markup)
        markup = re.sub(r'(?s)<div id="refs"[^>]*display: none.*?</div>\s*</div>', "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def has(text, phrase):
    return "".join(phrase.split()) in "".join(text.split())


@pytest.mark.parametrize("kind", FORMATS)
def test_sections_floats_and_references_are_numbered_by_chapter(rendered, engine, kind):
    text = text_of(rendered(engine), kind)
    for phrase in [
        "The catch was 1250 t (Chapter 1, Table 1.1, Figure 1.1 and Equation 1.1).",
        "The inputs are in Appendix A and Table A.1.",
        "Table 1: The answers.",
        "They stand in Table 1.",
        "1.2.1 A computed heading It refers to Table 1.2 and Figure 2.1.",
        "Figure 1.1: Catch by year, from Equation 1.1.",
        "See Figure 2.1, Table 2.1, Table 2.2, 1.2 and Figure 1.1, Figure 2.2.",
        "2.1 After the aside This is Section 2.1.",
        "Section A.1 lists them, and Equation A.1 adds them.",
        "(A.1)",
        "First (2001), as others found (Second and Third 2002, 3).",
        "First, Ann. 2001.",
        "Simulated input See Section 1.1.",
    ]:
        assert has(text, phrase), phrase


@pytest.mark.parametrize("kind", FORMATS)
def test_users_text_appears_as_typed(rendered, engine, kind):
    text = text_of(rendered(engine), kind)
    for phrase in [
        "<b>Kvichak</b> #1 $5 @home *x* | 鮭",
        "Ann O'Neil",
        "Иван *Петров*",
        "The stocks are <b>Kvichak</b> #1 $5 @home *x* |, Озерная and 石狩川. Odd names",
        "a_b\\c ~d~ ^e^ &amp; -- ... it's // [f] =g",
        "Table 1.1: Catch of <b>Kvichak</b> #1 $5 @home *x* |.",
        "<b>Egegik</b>",
        "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08",
    ]:
        assert has(text, phrase), phrase


@pytest.mark.parametrize("kind", FORMATS)
def test_a_double_quote_a_greek_letter_and_italics_in_a_caption_just_work(rendered, engine, kind):
    book = rendered(engine)
    text = text_of(book, kind).replace("\N{MATHEMATICAL ITALIC SMALL TAU}", "τ")
    assert has(text, "The “run” of 2026 is large. It decays with τ and not slowly.")
    assert has(text, "Table 3.1: Runs of O. nerka in 2026 with τ, after First (2001).")
    if kind == "html":
        assert "Runs of <em>O. nerka</em> in" in main_html(book, "report/rivers")
    elif kind == "docx":
        assert re.search(r"<w:i ?/>(?:(?!<w:t).)*<w:t[^>]*>O\. nerka</w:t>", word_xml(book))
    else:
        fonts = set()

        def note_font(text, _matrix, _text_matrix, font, _size):
            fonts.update([font["/BaseFont"]] if "nerka" in text else [])

        for page in PdfReader(book / "report.pdf").pages:
            page.extract_text(visitor_text=note_font)
        assert fonts and all("Italic" in font for font in fonts)


@pytest.mark.parametrize("kind", FORMATS)
def test_conditional_and_repeated_blocks(rendered, engine, kind):
    text = text_of(rendered(engine), kind)
    assert "DROPPED" not in text and "Dropped heading" not in text
    for phrase in [
        "3.1 The sum The total is",
        "Shown: Table 3.1.",
        "3.2 River Kvichak]{.x} *a* The 2026 run is 4,000 against 2,000 (Table 3.2, Section 3.2).",
        "3.3 River Egegik The 2026 run is 12.",
        "The 2026 run is −3 (Table 3.3, Section 3.4).",
        "Table 3.3: Ages of ::: Togiak. age run 1.3 2,500",
        "Two $2$",
        "Rivers: Kvichak]{.x} *a*; Egegik; ::: Togiak; and no other.",
        "In short. The year is 2026. A second sentence. Caveat: none.",
    ]:
        assert has(text, phrase), phrase
    assert "is large. It" in text or kind == "pdf"  # No space is left behind, or lost.


def test_an_equation_unfolds_to_its_function_in_html_alone(rendered, engine):
    book = rendered(engine)
    page = main_html(book, "report/rivers")
    assert re.search(r'(?s)id="eq-rivers-sum".*?</p>\s*<details class="equation-source">', page)
    assert "<code>model.total</code>" in page
    assert page.count("<ul>") == 2  # The repeated items make one list; the other is a note's.
    assert not any("model.total" in text_of(book, kind) for kind in ("pdf", "docx"))


@pytest.mark.parametrize("kind", FORMATS)
def test_front_matter(rendered, engine, kind):
    book = rendered(engine)
    text = text_of(book, kind)
    for phrase in [
        "Ann O'Neil1,2",
        "1River <i>Office</i>, Dillingham 2Sea Institute",
        "ann@example.org",
        "March 5, 2026",
        "Abstract Runs of O. nerka decay",
        "Suggested citation: Ann O'Neil and Иван *Петров*. 2026. <b>Kvichak</b>",
        "Fixture Press, Report #26-04.",
    ]:
        assert has(text, phrase), phrase
    front = main_html(book, "index") if kind == "html" else text[: text.index("The catch was")]
    assert "A table on a turned page." in front and "Two lines." in front  # The lists.


@pytest.mark.parametrize("kind", FORMATS)
def test_subfigures_unnumbered_chapters_and_an_authors_tables(rendered, engine, kind):
    text = text_of(rendered(engine), kind)
    for phrase in [
        "See Figure 4.1, Figure 4.1 (b) and Figure 4.2 (b), and the advice with Table 2 and "
        "Equation 2.",
        "(a) Left one (b) Right one Figure 4.1: Two discs.",
        "(a) Rising (b) Falling Figure 4.2: Two lines.",
        "Table 2: The limit.",
        "(2) Follow Table 2, not Table 1.",
        "Brood Fish Rate 1963 8,701,799 1.2%",
        *(f"{year} 8,701,799" for year in range(1963, 2024)),
        *(f"{n}.25" for n in range(23)),
        "A remark that runs on well past the fifty characters that pandas shows.",
    ]:
        assert has(text, phrase), phrase


def test_page_break_and_landscape_page(rendered, engine):
    book = rendered(engine)
    pages = pdf_pages(book)
    (before,) = (at for at, page in enumerate(pages) if "Before the break." in page)
    assert pages[before + 1].startswith("After the break.")
    boxes = [page.mediabox for page in PdfReader(book / "report.pdf").pages]
    (turned,) = (page for page, box in zip(pages, boxes, strict=True) if box.width > box.height)
    assert "Turned 13" in turned and "Further columns" not in turned and "Upright" not in turned
    sections = re.findall(r"(?s)<w:sectPr.*?</w:sectPr>", word_xml(book))
    assert ["landscape" in section for section in sections] == [False, True, False]
    assert all("footerReference" in section for section in sections)
    assert '<w:br w:type="page"/>' in word_xml(book)


def test_words_numbers_are_fields_and_its_references_point_to_them(rendered, engine):
    xml = word_xml(rendered(engine))
    marked = re.findall(r'(?s)<w:bookmarkStart [^>]*w:name="(_Ref\d+)"/>(.*?)<w:bookmarkEnd', xml)
    numbers = {name: re.sub("<[^>]+>", "", fields) for name, fields in marked if "SEQ" in fields}
    references = re.findall(r'REF (_Ref\d+) \\h "><w:r><w:t>([^<]+)', xml)
    assert len(references) > 20 and all(numbers[name] == shown for name, shown in references)
    assert xml.count(r"SEQ Figure \* ARABIC") == 5


def test_figures_are_vectors_except_in_word(rendered, engine):
    book = rendered(engine)
    assert re.findall(r'<img src="[^"]+\.(\w+)"', main_html(book, "report/layout")) == ["svg"] * 4
    (page,) = (p for p in PdfReader(book / "report.pdf").pages if "(a) Rising" in p.extract_text())
    assert not page.images
    with zipfile.ZipFile(book / "report.docx") as word:
        assert {name[-3:] for name in word.namelist() if "media/" in name} == {"png"}


@pytest.mark.parametrize("kind", FORMATS)
def test_cell_options_are_obeyed(rendered, engine, kind):
    text = text_of(rendered(engine), kind)
    for shown in ["printed 42", "Text as is.", "Names do not leak between chapters: False."]:
        assert has(text, shown), shown
    for hidden in ["NOT INCLUDED", "HIDDEN WARNING", "HIDDEN OUTPUT", "plt.bar"]:
        assert not has(text, hidden), hidden


@pytest.mark.parametrize("kind", FORMATS)
def test_both_renderers_give_the_same_words_and_numbers(rendered, kind):
    def words(engine):
        text = text_of(rendered(engine), kind)
        if kind == "html":  # The title block and the footnotes' arrows are each renderer's own.
            text = text[text.index("Ann O'Neil") :].replace("↩︎", "")
        return re.findall(r"\w+|\S", text)

    assert words("quarto") == words("builtin")


def test_pdf_has_title_page_contents_page_numbers_and_no_blank_page(rendered, engine):
    title, abstract, contents, *body = pdf_pages(rendered(engine))
    assert title.endswith("2026")
    assert abstract.startswith("Abstract")
    assert contents.startswith("Contents")
    for heading in ["A chapter of one’s own", "References", "Inputs"]:
        assert heading in body[int(re.search(heading + r"[ .]+(\d+)", contents)[1]) - 4]
    for number, page in enumerate(body, start=4):
        assert page.endswith(str(number))
        assert len(page) > 100  # The footer alone has 40 characters.


def test_long_table_repeats_its_header_and_wide_ones_lose_nothing(rendered, engine):
    pages = pdf_pages(rendered(engine))
    with_rows = [page for page in pages if re.search(r"\b19\d\d \d+ 19\d\d", page)]
    assert len(with_rows) > 1
    assert all("Year Catch (t)" in page for page in with_rows)
    text = " ".join(pages)
    assert text.count("123,456.7") == 9
    assert all(f"{year},000" in text for year in range(2001, 2025))
    assert (
        len(re.findall(r"Togiak 20\d\d,000", text)) == 2
    )  # In two parts, each with the first column.


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_nothing_enters_the_margin_or_overprints(rendered, engine):
    command = ["pdftotext", "-bbox", rendered(engine) / "report.pdf", "-"]
    boxes = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    pages = re.findall(r'(?s)<page width="([\d.]+)"(.*?)</page>', boxes)
    for width, page in pages:
        assert max(map(float, re.findall(r'xMax="([\d.]+)"', page))) < float(width) - 72 + 3
    assert len(pages) > 10
    assert boxes.count(">Abundance<") == 9  # Words that touch would come out as one.


def alt_texts(book, kind):
    """Of each element of this kind in the PDF's structure; None where it has none."""

    def found(node):
        node = node.get_object()
        if isinstance(node, list):
            return [alt for child in node for alt in found(child)]
        if not isinstance(node, dict):
            return []
        if node.get("/S") == kind:
            return [node.get("/Alt")]
        return found(node["/K"]) if "/K" in node else []

    return found(PdfReader(book / "report.pdf").root_object["/StructTreeRoot"])


def test_equations_have_alt_text(rendered, engine):
    alts = alt_texts(rendered(engine), "/Formula")
    assert len(alts) > 10 and all(alts)
    assert "y equals square root of x" in alts
    assert "The harvest rate is catch over run." in alts
    page = main_html(rendered(engine), "report/advice")
    assert page.count("The harvest rate") == page.count('aria-label="The harvest rate') == 1


def test_figures_have_alt_text_in_every_format(rendered, engine):
    book, expected = rendered(engine), ["Logo", "A line that peaks.", "Two bars.", "The same line."]
    expected += ["A disc.", "Another disc.", "A rising line.", "A falling line."]
    assert alt_texts(book, "/Figure") == expected
    assert re.findall(r'docPr descr="([^"]+)"', word_xml(book)) == expected
    pages = "".join(main_html(book, page) for page in PAGES)
    assert re.findall(r'<img [^>]*alt="([^"]+)"', pages) == expected


def test_word_tables_are_not_nested_and_repeat_their_header(rendered, engine):
    xml = word_xml(rendered(engine))
    subfigures = 2
    assert xml.count("<w:tbl>") - subfigures == xml.count("<w:tblHeader") >= 8
    assert not re.search(r"(?s)<w:tbl>(?:(?!</w:tbl>).)*<w:tbl>", xml)


def test_html_folds_code_links_its_csv_and_needs_no_network(rendered, engine):
    book = rendered(engine)
    page = main_html(book, "report/catch")
    assert page.count('<details class="code-fold">') == 3
    link = re.search(r'href="([^"]+catch\.csv)"', page)[1]
    assert "1,000" in (book / "report" / link).read_text(encoding="utf-8")
    for name in PAGES:
        text = (book / f"{name}.html").read_text(encoding="utf-8")
        assert not re.search(r'<(script|link|img)[^>]+(src|href)="(https?:)?//', text)
    assert b"catch.csv)" not in (book / "report.pdf").read_bytes()


def test_text_that_starts_like_markup_stays_text(project_with, engine):
    names = ["= A", "=1+1", "- B", "+ C", "1. D", "/ E: F", "// G", "/* H", "(I)", ".J", "K ~ L"]
    names += ['"M"', "N`", "[O", "P\\", "{{< Q >}}.", "::: R", "https://s.t", "<u>", "V -1", "; W"]
    cell = (
        "```{python}\nimport pandas as pd\nfrom IPython.display import Markdown, display\n"
        f"from seasalmon.publish import markdown\nnames = {names!r}\n"
        "for at, name in enumerate(names):\n"
        "    frame = pd.DataFrame({name: [name]})\n"
        "    display(Markdown(markdown.table(f'tbl-{at}', frame, name, None, 'Note')))\n"
        "    display(Markdown(markdown.callout('note', 'Title', [name])))\n```"
    )
    inline = "".join(f"\n\n`{{python}} names[{at}]`" for at in range(len(names)))
    project = project_with(cell + inline)
    config = (project / "_quarto.yml").read_text(encoding="utf-8")
    config = re.sub(r"(?m)^  title: .*", "  title: '= 1. Title'", config)
    (project / "_quarto.yml").write_text(config, encoding="utf-8")
    render(project, ["pdf"], engine)
    text = text_of(project / "_book", "pdf")
    assert text.startswith("= 1. Title")
    text = re.sub(r"= 1\. Title \d+", "", text)  # The footers.
    for name in names:
        assert has(text, f": {name} {name} {name} Note Title {name}"), name
    assert has(text, " ".join(names))


def test_tall_figure_fits_the_page(project_with):
    project = project_with(markdown.figure("fig-tall", "/tall.png", "Its caption.", "Grey.", 3))
    Image.new("RGB", (400, 1200), "grey").save(project / "tall.png")
    render(project, ["docx"], "builtin")
    height_emu = int(re.search(r'<wp:extent cx="\d+" cy="(\d+)', word_xml(project / "_book"))[1])
    assert 7.5 < height_emu / 914_400 < 8.5


def test_each_figure_stays_under_its_heading_and_no_page_is_half_empty(project_with, engine):
    heights = [2.6, 3.5, 3.5, 2, 3.5, 3, 3.5, 3.5, 3.5, 14]
    project = project_with(
        "".join(f"## River {n}\n\n![Run {n}.](/{n}.png){{#fig-{n}}}\n\n" for n in range(10))
    )
    for n, height in enumerate(heights):
        Image.new("L", (650, int(100 * height))).save(project / f"{n}.png", dpi=(100, 100))
    render(project, ["pdf"], engine)
    pages = [re.findall(r"(River|Run) (\d)", page) for page in pdf_pages(project / "_book")[3:]]
    expected = [(word, str(n)) for n in range(10) for word in ("River", "Run")]
    assert [found for page in pages for found in page] == expected
    assert all(page[0][0] == "River" for page in pages)
    assert len(pages) <= 6


def test_text_fills_the_page_that_a_tall_figure_does_not_fit(project_with, engine):
    words = "\n\n".join(["The run was late and the water warm. " * 12] * 6)
    project = project_with(
        f"{words}\n\n## Maps\n\n![Tall.](/a.png){{#fig-a}}\n\n![Short.](/b.png){{#fig-b}}\n\n"
        f"Following. {words}\n\n## Next\n\nEnd."
    )
    for name, height in [("a", 600), ("b", 100)]:
        Image.new("L", (650, height)).save(project / f"{name}.png", dpi=(100, 100))
    render(project, ["pdf"], engine)
    first, second, *rest = pdf_pages(project / "_book")[3:]
    assert "Following." in first and "Tall." not in first
    assert re.search("Tall.*Short.*Next", " ".join([second, *rest])) and "Short." in second


def test_no_figure_lands_between_the_parts_of_a_table(project_with, engine):
    sentence, sections = "The run was late and the water warm. ", []
    for n, (rows, lead, is_first) in enumerate(product((22, 60), (10, 80, 150), (True, False))):
        table = "| Year |\n|--|\n" + f"| Row {n}. |\n" * rows
        figure = f"![Map {n}.](/a.png){{#fig-{n}}}"
        pair = [figure, table] if is_first else [table, figure]
        sections += [f"## River {n}", sentence * lead, *pair, sentence * 80]
    project = project_with("\n\n".join(sections))
    Image.new("L", (650, 400)).save(project / "a.png", dpi=(100, 100))
    render(project, ["pdf"], engine)
    found = re.findall(r"(?:Row|Map) \d+", text_of(project / "_book", "pdf"))
    runs = [name for name, _ in groupby(found)]
    assert len(runs) == len(set(runs)) == 24


def test_quarto_runs_a_chapter_once_unless_it_needs_quarto(project_with, engine):
    count = "```{python}\n#| %s\nprint(file=open('%s', 'a'))\n```"
    project = project_with(count % ("echo: false", "once"))
    if engine == "quarto":
        summary = "# Summary {.unnumbered}\n\n" + count % ("column: page", "each")
        (project / "index.qmd").write_text(summary, encoding="utf-8")
    render(project, ["html", "docx"], engine)
    assert (project / "once").read_text() == "\n"
    assert engine == "builtin" or (project / "each").read_text() == "\n\n"


def test_plain_quarto_gives_the_same_words(project_with):
    """Here Quarto runs the cells itself, and wraps their outputs in its own way."""
    if not find_quarto():
        pytest.skip("Quarto 1.9 or later is not installed")
    project, source = project_with(""), Path(__file__).parent / "book/report"
    shutil.copytree(source / "rivers", project / "report/rivers")
    shutil.copy(source / "rivers.qmd", project / "report/own.qmd")

    def words():
        page = main_html(project / "_book", "report/own")
        page = re.sub(r'(?s)<(details|nav|annotation)\b.*?</\1>|<div id="refs".*', "", page)
        texts = [re.sub("<[^>]+>", "", page), *(text_of(project / "_book", k) for k in FORMATS[1:])]
        return [re.findall(r"\w+|\S", html.unescape(text)) for text in texts]

    render(project, FORMATS, "builtin")
    expected, environment = words(), os.environ | {"QUARTO_PYTHON": sys.executable}
    subprocess.run([find_quarto(), "render"], cwd=project, env=environment, check=True)
    assert words() == expected
