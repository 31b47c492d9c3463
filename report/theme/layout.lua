-- Subfigures, landscape pages, and where a figure may stand in the PDF.

local function typst(text) return pandoc.RawBlock("typst", text) end

local function skip() return nil, false end

local function is_figure(block)
  return (block.t == "Div" or block.t == "Figure") and block.identifier:match("^fig%-")
end

local parts = {} -- The figure and letter of each subfigure, by its label.

local function subfigure(block, parent, letter)
  local body, caption = block.content, pandoc.Inlines({})
  if block.t == "Figure" then
    caption = pandoc.utils.blocks_to_inlines(block.caption.long)
  elseif #body > 1 and body[#body].t == "Para" and body[#body].content[1].t ~= "Image" then
    caption = body:remove().content
  end
  parts[block.identifier] = { parent = parent, letter = letter }
  local label = pandoc.Para(pandoc.Inlines("(" .. letter .. ") ") .. caption)
  return body
    .. {
      pandoc.Div(
        label,
        { class = "subcaption", ["custom-style"] = FORMAT == "docx" and "Caption" or nil }
      ),
    }
end

local function grid(cells, columns)
  if FORMAT == "typst" then
    local blocks = pandoc.Blocks(typst(("#subfigures(%d)["):format(columns)))
    for at, cell in ipairs(cells) do
      blocks:extend(cell):insert(typst(at < #cells and "][" or "]"))
    end
    return blocks
  elseif FORMAT == "html" then
    local style = ("grid-template-columns: repeat(%d, 1fr)"):format(columns)
    cells = cells:map(function(cell) return pandoc.Div(cell) end)
    return pandoc.Blocks(pandoc.Div(cells, { class = "subfigures", style = style }))
  end
  local rows, aligns, widths = pandoc.List(), {}, {}
  local function narrow(image)
    image.attributes.width = ("%.2fin"):format(6.5 / columns - 0.2)
    image.attributes.height = nil
    return image
  end
  for at = 1, math.ceil(#cells / columns) * columns do
    if (at - 1) % columns == 0 then rows:insert(pandoc.List()) end
    rows[#rows]:insert((cells[at] or pandoc.Blocks({})):walk({ Image = narrow }))
    aligns[(at - 1) % columns + 1], widths[(at - 1) % columns + 1] = "AlignLeft", 1 / columns
  end
  local tbl = pandoc.utils.from_simple_table(pandoc.SimpleTable({}, aligns, widths, {}, rows))
  tbl.attr = { class = "subfigures", ["custom-style"] = "Normal Table" }
  return pandoc.Blocks(tbl)
end

local function arrange(div)
  if not is_figure(div) then return end
  local columns, last = tonumber(div.attributes["layout-ncol"]), div.content[#div.content]
  local function is_part(block) return block.t == "Figure" or is_figure(block) end
  if not (columns or div.content:find_if(is_part)) then return nil, false end
  local is_captioned = last.t == "Para" and last.content[1].t ~= "Image"
  local caption = is_captioned and { div.content:remove() } or {}
  local code, cells, letters = pandoc.Blocks({}), pandoc.List(), 0
  for _, block in ipairs(div.content) do
    if block.t == "CodeBlock" or block.t == "Div" and block.classes:includes("cell") then
      code:insert(block)
    elseif is_part(block) then
      letters = letters + 1
      cells:insert(subfigure(block, div.identifier, string.char(96 + letters)))
    else
      cells:insert(pandoc.Blocks(block))
    end
  end
  div.attributes["layout-ncol"] = nil
  div.content = grid(cells, math.max(math.floor(columns or 1), 1)) .. caption
  return code .. { div }, false
end

-- A reference to a subfigure becomes one to its figure, followed by its letter.
local function refer(cite)
  local function part_of(citation) return parts[citation.id:gsub("^F", "f")] end
  if not cite.citations:find_if(part_of) then return end
  local words = pandoc.Inlines({})
  for at, citation in ipairs(cite.citations) do
    local part = part_of(citation)
    citation.id = part and part.parent or citation.id
    words:extend(pandoc.Inlines(at > 1 and ", " or ""))
    words:insert(pandoc.Cite("@" .. citation.id, { citation }))
    words:extend(pandoc.Inlines(part and " (" .. part.letter .. ")" or ""))
  end
  return words
end

-- The end of a Word section, with the paper, margins and footer of reference.docx.
local function section_end(is_turned, is_first)
  local file = assert(io.open(PANDOC_WRITER_OPTIONS.reference_doc, "rb"))
  local entries = pandoc.List(pandoc.zip.Archive(file:read("a")).entries)
  file:close()
  local body = entries:find_if(function(entry) return entry.path == "word/document.xml" end)
  local section = body:contents():match(".*(<w:sectPr.*</w:sectPr>)")
  if is_turned then
    section = section:gsub("<w:pgSz[^>]*>", function(size)
      local width, height = size:match('w:w="(%d+)"'), size:match('w:h="(%d+)"')
      return ('<w:pgSz w:w="%s" w:h="%s" w:orient="landscape"/>'):format(height, width)
    end)
  end
  if not is_first then section = section:gsub("<w:titlePg%s*/>", "") end
  return pandoc.RawBlock("openxml", "<w:p><w:pPr>" .. section .. "</w:pPr></w:p>")
end

local turned = 0

local function landscape(div)
  if not div.classes:includes("landscape") or FORMAT == "html" then return end
  local content = div.content:walk({
    traverse = "topdown",
    Table = function(tbl) -- tables.lua gives it the page's length.
      tbl.classes:insert("turned")
      return tbl, false
    end,
  })
  if FORMAT == "typst" then
    return pandoc.Blocks(typst("#page(flipped: true)[")) .. content .. { typst("]") }, false
  end
  turned = turned + 1
  return pandoc.Blocks(section_end(false, turned == 1)) .. content .. { section_end(true) }, false
end

-- A block's height in inches, guessed low.
local function height(block)
  if block.t == "Table" then return 0.5 + 0.2 * #(block.bodies[1] or { body = {} }).body end
  if block.t == "CodeBlock" or block.t == "RawBlock" or is_figure(block) then return 0 end
  if block.t ~= "Div" then return 0.1 + #pandoc.utils.stringify(block) / 700 end
  local sum = 0
  for _, inner in ipairs(block.content) do
    sum = sum + height(inner)
  end
  return sum
end

-- Whether a block holds a table that may be over so many inches high, with its rows wrapped.
local function has_table(block, inches)
  if block.t == "Table" then
    return math.max(height(block), #pandoc.utils.stringify(block) / 330) > inches
  end
  return block.t == "Div" and block.content:find_if(function(b) return has_table(b, inches) end)
end

-- Tells report.typ how much stands before and after each figure that it may float past. That ends
-- at a heading, and at a table between whose parts the figure could land.
local function place(blocks)
  local SHORT, WHOLE = 2.7, 5.5 -- Inches of a table that never splits, and that is kept whole.
  local function room(from, step)
    local sum = 0
    for at = from + step, step > 0 and #blocks or 1, step do
      local block = blocks[at]
      local is_turned = block.t == "Div" and block.classes:includes("landscape")
      local is_bound = block.t == "Header" or is_turned or has_table(block, step < 0 and SHORT or WHOLE)
      if is_bound or is_figure(block) and step > 0 or sum > 9 then break end
      sum = sum + (is_figure(block) and 2 or height(block))
    end
    return sum
  end
  local placed = pandoc.Blocks({})
  for at, block in ipairs(blocks) do
    if is_figure(block) then -- Figures that follow one another are placed together.
      local last = at
      while blocks[last + 1] and is_figure(blocks[last + 1]) do
        last = last + 1
      end
      local opening = ("#placed(before: %.1fin, after: %.1fin)["):format(
        room(at, -1),
        room(last, 1)
      )
      if not (at > 1 and is_figure(blocks[at - 1])) then placed:insert(typst(opening)) end
      placed:extend({ block, typst(at < last and "][" or "]") })
    else
      if block.t == "Div" and block.classes:includes("chapter") then
        block.content = place(block.content)
      elseif has_table(block, WHOLE) then
        placed:insert(typst("#place.flush()"))
      end
      placed:insert(block)
    end
  end
  return placed
end

function Pandoc(document)
  local function walk(filter)
    filter.traverse, filter.Table, filter.Para, filter.Plain = "topdown", skip, skip, skip
    document.blocks = document.blocks:walk(filter)
  end
  -- Quarto's HTML has subfigures of its own, and only Quarto sees references from other pages.
  if not (quarto and FORMAT == "html") then walk({ Div = arrange }) end
  if next(parts) then document.blocks = document.blocks:walk({ Cite = refer }) end
  if FORMAT == "typst" then document.blocks = place(document.blocks) end
  walk({ Div = landscape })
  return document
end
