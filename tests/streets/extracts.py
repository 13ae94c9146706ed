"""Small extracts of OpenStreetMap, on a grid."""

import re


def tags_of(text):
    return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())


def node(id, tags="", extra=""):
    """Node 23 lies in row 2 and column 3 of a grid."""
    row, column = divmod(abs(id), 10)
    place = f'lat="{47 + row / 1000}" lon="{8 + column / 1000}"'
    return f'<node id="{id}" {extra} {place}>{tags_of(tags)}</node>'


def way(id, nodes, tags="", extra=""):
    refs = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
    tags = tags if "highway=" in tags else f"highway=residential {tags}"
    return f'<way id="{id}" {extra}>{refs}{tags_of(tags)}</way>'


def relation(members, tags):
    """Members are written as `from:w1 via:n12`."""
    listed = "".join(
        f'<member role="{role}" type="{"way" if kind == "w" else "node"}" ref="{ref}"/>'
        for role, kind, ref in re.findall(r"(\w+):([nw])(\d+)", members)
    )
    tags = tags if "type=" in tags else f"type=restriction {tags}"
    return f'<relation id="1">{listed}{tags_of(tags)}</relation>'


def extract(*objects):
    """The nodes come last, and are those of the grid that are not given."""
    text = "".join(objects)
    grid = "".join(node(id) for id in range(1, 40) if f'<node id="{id}"' not in text)
    return f'<osm version="0.6">{text}{grid}</osm>'
