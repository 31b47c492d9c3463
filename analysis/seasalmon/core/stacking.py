"""The tables of several fits, such as one for each stock, as one set of tables."""

from collections.abc import Mapping

import pandas as pd

Tables = dict[str, pd.DataFrame]


def stacked(parts: Mapping[str, Tables], by_stock: bool = True) -> Tables:
    """Tables of one name, joined. With `by_stock`, a first column `stock` names each row's part."""
    joined = {}
    for name in dict.fromkeys(name for tables in parts.values() for name in tables):
        found = {part: tables[name] for part, tables in parts.items() if name in tables}
        filled = {part: table for part, table in found.items() if len(table)} or found
        table = pd.concat(filled)
        if by_stock:
            table = table.drop(columns="stock", errors="ignore")
            table.insert(0, "stock", table.index.get_level_values(0))
        origins = [own.attrs for own in filled.values()]
        inputs = dict.fromkeys(source for origin in origins for source in origin["inputs"])
        table.attrs = origins[0] | {"inputs": list(inputs)}
        joined[name] = table.reset_index(drop=True)
    return joined
