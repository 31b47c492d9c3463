from seasalmon import habitat
from seasalmon.habitat import figures


def test_regions_whose_long_names_are_alike_keep_their_own_boxes(folder, ocean):
    name = "Western subarctic gyre and its shelf, {}, as the working group drew it"
    regions = [
        f'"{name.format(part)}",{bounds},170,190,7,10,8,12'
        for part, bounds in [("south", "30,36"), ("north", "40,46")]
    ]
    result = habitat.fit(habitat.load(folder(ocean, "\n".join(regions))), sensitivity=False)
    tags = figures.maps(result).axes[0].texts
    assert {tag.get_text(): tag.xy[1] for tag in tags} == {"1": 36, "2": 46}
