"""A stand's block diagram, laid out from what each stage needs. Signals run from left to right."""

from dataclasses import dataclass, field
from itertools import pairwise

from analyzer.labs.stand import Stage, Stand

_WIRE_HEIGHT = 0.25  # A wire that passes a column takes this share of a block's row.
_BAND_GAP = 0.15  # The wire back to the start of the next band runs in this share of a row.

Place = tuple[int, float]  # A column, and the middle of a block or wire in rows from the top.


@dataclass(frozen=True)
class Diagram:
    blocks: dict[Stage, Place]
    wires: list[list[Place]]  # From a block's right side, through columns, to a block's left side.
    returns: list[tuple[Place, float, Place]]  # From one band to the next, along a given height.
    columns: int
    rows: float


@dataclass(eq=False)
class _Node:
    """A block in a column, or with no stage a wire that passes it."""

    stage: Stage | None
    column: int
    feeders: list["_Node"] = field(default_factory=list)
    middle: float = 0.0

    @property
    def height(self) -> float:
        return 1.0 if self.stage else _WIRE_HEIGHT


def lay_out(stand: Stand, most_columns: int) -> Diagram:
    """A longer chain goes on below, if there is a place where a single wire can be cut."""
    feeders = _feeders(stand)
    early, late = (_placed(feeders, _columns(feeders, way), most_columns) for way in (False, True))
    # Early blocks give the plainer drawing, so late ones must save more than a row.
    return late if late.rows < early.rows - 1 else early


def _placed(
    feeders: dict[Stage, list[Stage]], columns: dict[Stage, int], most_columns: int
) -> Diagram:
    nodes = {stage: _Node(stage, column) for stage, column in columns.items()}
    passing: dict[tuple[Stage, int], _Node] = {}
    routes = []
    for stage, node in nodes.items():
        for feeder in feeders[stage]:
            between = range(nodes[feeder].column + 1, node.column)
            passed = [passing.setdefault((feeder, n), _Node(None, n)) for n in between]
            routes.append([nodes[feeder], *passed, node])
            for left, right in pairwise(routes[-1]):
                right.feeders += [] if left in right.feeders else [left]
    every = _from_the_outputs(list(nodes.values()))
    places: dict[_Node, Place] = {}
    top, tops = 0.0, {}
    bands = _bands(every, most_columns)
    for band in bands:
        members = [node for node in every if node.column in band]
        top += _BAND_GAP if band.start else 0
        height = _stack(members, band)
        places |= {node: (node.column - band.start, top + node.middle) for node in members}
        tops[band.start] = top - _BAND_GAP / 2
        top += height
    cut = [route for route in routes if route[-1].column in tops]
    return Diagram(
        {stage: places[node] for stage, node in nodes.items()},
        [[places[node] for node in route] for route in routes if route not in cut],
        [(places[route[0]], tops[route[-1].column], places[route[-1]]) for route in cut],
        max(map(len, bands)),
        top,
    )


def _feeders(stand: Stand) -> dict[Stage, list[Stage]]:
    """For each stage that is drawn, the stages whose wires lead to it."""
    drawn = [stage for stage in stand.stages if stage.points or stage.controls or stage.passes]
    feeders: dict[Stage, list[Stage]] = {}
    upstream: dict[Stage, set[Stage]] = {}
    for stage in drawn:
        makers = {n: stand.makers[n] for n in stage.needs if stand.makers.get(n) in upstream}
        indirect = {earlier for maker in makers.values() for earlier in upstream[maker]}
        upstream[stage] = indirect | set(makers.values())
        # Only a test point's signal gets a wire of its own past other blocks.
        wired = (m for name, m in makers.items() if name in stand.points or m not in indirect)
        feeders[stage] = list(dict.fromkeys(wired))
    return feeders


def _from_the_outputs(blocks: list[_Node]) -> list[_Node]:
    """Every node, each input followed to its source before the next. Few wires then cross."""
    seen: dict[_Node, None] = {}

    def visit(node: _Node) -> None:
        if node not in seen:
            seen[node] = None
            for feeder in node.feeders:
                visit(feeder)

    for block in reversed(blocks):
        visit(block)
    return list(seen)


def _columns(feeders: dict[Stage, list[Stage]], late: bool) -> dict[Stage, int]:
    """Blocks are as early as they can be, or as late. A side branch is next to what it feeds."""
    columns: dict[Stage, int] = {}
    main = {next(iter(feeders))}
    for stage, sources in feeders.items():
        columns[stage] = max((columns[source] + 1 for source in sources), default=0)
        if main.intersection(sources):
            main.add(stage)
    last = max(columns.values())
    for stage in (stage for stage in reversed(feeders) if late or stage not in main):
        fed = [columns[other] - 1 for other, sources in feeders.items() if stage in sources]
        if fed or not (feeders[stage] or stage in main):
            columns[stage] = min(fed, default=last + 1)
    return columns


def _bands(nodes: list[_Node], most_columns: int) -> list[range]:
    count = max(node.column for node in nodes) + 1
    by_column = [[node for node in nodes if node.column == n] for n in range(count)]
    single = [len(members) == 1 and members[0].stage for members in by_column]
    bands, start = [], 0
    while count - start > most_columns:
        ends = [n + 1 for n in range(start, start + most_columns) if single[n]]
        if not ends:
            break
        bands.append(range(start, ends[-1]))
        start = ends[-1]
    return [*bands, range(start, count)]


def _stack(nodes: list[_Node], band: range) -> float:
    """Give each node its height, keeping their order. Returns the band's height."""
    columns = [[node for node in nodes if node.column == n] for n in band]
    height = max(sum(node.height for node in column) for column in columns)

    def wanted(node: _Node) -> float:
        inside = [feeder.middle for feeder in node.feeders if feeder.column in band]
        return sum(inside) / len(inside) if inside else height / 2

    for column in columns:
        free, needed = 0.0, sum(node.height for node in column)
        for node in column:
            # The first column is centred, and later ones keep level with their feeders if they can.
            first = node.column == band.start
            top = (height - needed) / 2 if first else wanted(node) - node.height / 2
            top = min(max(top, free), height - needed)
            node.middle, free, needed = (
                top + node.height / 2,
                top + node.height,
                needed - node.height,
            )
    return height
