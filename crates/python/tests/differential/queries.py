"""Random queries whose rows SQL settles, whatever order an engine works in."""

from .expressions import COMPARATORS, KINDS, Column, Expressions, Scope
from .tables import TABLES, kind

JOINS = ["JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"]
SET_OPERATIONS = ["UNION", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL"]
AGGREGATES = {
    "int": ["count(*)", "count({any})", "count(DISTINCT {any})", "sum({int})", "sum(DISTINCT {int})"],
    "float": ["sum({float})", "median(CAST({int} AS DOUBLE))"],
    "decimal": ["sum({decimal})"],
    "bool": ["bool_and({bool})", "bool_or({bool})"],
}
FRAMES = ["ROWS BETWEEN 1 PRECEDING AND CURRENT ROW", "ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING", ""]


class Queries(Expressions):
    """Draws one query. `budget` is how many more selects and joins it may have."""

    def __init__(self, random):
        super().__init__(random)
        self.budget = random.choice([0, 1, 1, 2, 2, 3, 4, 6])
        self.names = 0
        self.tables = {name: [Column(column, kind(column)) for column in columns] for name, columns in TABLES.items()}

    def spend(self, probability):
        allowed = self.budget > 0 and self.chance(probability)
        self.budget -= allowed
        return allowed

    def name(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def kinds(self):
        return [self.pick(KINDS) for _ in range(self.random.randint(1, 3))]

    def statement(self):
        prefix = ""
        if self.spend(0.15):
            text, columns = self.query(self.kinds(), [])
            self.tables["w"] = columns
            prefix = f"WITH w AS ({text}) "
        if self.chance(0.06):
            return prefix + self.everything()
        return prefix + self.query(self.kinds(), [])[0]

    def everything(self):
        text, columns = self.source([])
        return f"SELECT * FROM {text}{self.where(Scope(columns, []))}"

    def query(self, kinds, outer, limit=None):
        """Its text and its columns."""
        text, columns = self.select(kinds, outer)
        while self.spend(0.12):
            text = f"{text} {self.pick(SET_OPERATIONS)} {self.select(kinds, outer)[0]}"
        if limit or self.chance(0.15):
            keys = [self.pick([str(at + 1), column.text]) for at, column in enumerate(columns)]
            text += f" ORDER BY {self.order(keys)} LIMIT {limit or self.pick([0, 1, 2, 2, 3])}"
            text += self.pick(["", "", " OFFSET 1"])
        return text, columns

    def order(self, keys):
        keys = self.random.sample(keys, len(keys))
        return ", ".join(f"{key} {self.pick(['ASC', 'DESC'])} NULLS {self.pick(['FIRST', 'LAST'])}" for key in keys)

    def select(self, kinds, outer, is_total=False):
        text, own = self.source(outer)
        scope = Scope(own, outer)
        text += self.where(scope)
        is_grouped = is_total or self.chance(0.25)
        if is_grouped:
            groups, scope = self.groups(scope, is_total)
            text += groups
        items = [self.expression(kind, scope, self.pick([0, 1, 2])) for kind in kinds]
        if is_grouped:
            items[0] = self.aggregate(kinds[0], own) if is_total or "GROUP BY" not in groups else items[0]
        elif self.chance(0.15):
            items[0] = self.window(kinds[0], scope)
            if self.chance(0.2):
                text += f" QUALIFY rank() OVER ({self.partition(scope)}ORDER BY {self.peers(scope)}) <= 2"
        # An alias may take the name of a column, but not where the engines differ in which of the two a name means.
        can_shadow = not is_grouped and not any("." not in column.text for column in own + outer)
        names = self.random.sample(["a", "b", "s", "id"], len(kinds)) if can_shadow and self.chance(0.3) else None
        names = names or [self.name("c") for _ in kinds]
        listed = ", ".join(f"{item} AS {name}" for item, name in zip(items, names, strict=True))
        distinct = "DISTINCT " if self.chance(0.15) else ""
        return f"SELECT {distinct}{listed} FROM {text}", [Column(*pair) for pair in zip(names, kinds, strict=True)]

    def where(self, scope):
        terms = [self.expression("bool", scope) for _ in range(self.pick([0, 0, 1, 1, 2]))]
        if scope.outer and self.chance(0.7):
            terms.append(self.link(scope.own, scope.outer))
        return " WHERE " + " AND ".join(terms) if terms else ""

    def link(self, ours, theirs):
        pairs = [(one, other) for one in ours for other in theirs if one.kind == other.kind]
        if not pairs:
            return "true"
        one, other = self.pick(pairs)
        return f"{one.text} {self.pick(['='] * 5 + ['<', '<>', '>=', 'IS NOT DISTINCT FROM'])} {other.text}"

    def table(self, outer):
        """A table with its alias, and its columns by their bare names."""
        alias = self.name("r")
        if self.spend(0.25):
            text, columns = self.query(self.kinds(), outer)
            return f"({text}) AS {alias}", alias, columns
        name = self.pick(list(self.tables))
        return f"{name} AS {alias}", alias, self.tables[name]

    def source(self, outer):
        """A `FROM`, and its columns."""
        text, alias, bare = self.table(outer)
        columns = qualified(alias, bare)
        if not outer and self.spend(0.1):
            return self.join_using(text, bare, columns)
        while self.spend(0.35):
            is_lateral = self.chance(0.15)
            if is_lateral:
                alias = self.name("r")
                query, bare = self.query(self.kinds(), outer + columns)
                other = f"LATERAL ({query}) AS {alias}"
            else:
                other, alias, bare = self.table(outer)
            added = qualified(alias, bare)
            terms = [self.link(columns, added) for _ in range(self.pick([1, 1, 2]))]
            join = self.pick(JOINS)
            if self.chance(0.4):
                terms.append(self.expression("bool", Scope(columns + added, outer, join != "FULL JOIN")))
            if is_lateral:
                text += self.pick([f" CROSS JOIN {other}", f" LEFT JOIN {other} ON true"])
            else:
                text += f" CROSS JOIN {other}" if self.chance(0.1) else f" {join} {other} ON {' AND '.join(terms)}"
            columns += added
        return text, columns

    def join_using(self, text, bare, columns):
        other, alias, theirs = self.table([])
        names = {column.text for column in bare} & {column.text for column in theirs}
        shared = [column for column in bare if column in theirs]
        columns += qualified(alias, theirs)
        if not shared:
            return f"{text} CROSS JOIN {other}", columns
        if len(shared) == len(names) and self.chance(0.2):
            return f"{text} NATURAL {self.pick(JOINS)} {other}", columns + shared * 3
        keys = self.random.sample(shared, min(len(shared), self.pick([1, 1, 2])))
        text += f" {self.pick(JOINS)} {other} USING ({', '.join(key.text for key in keys)})"
        if all(key.text in ("id", "a") and key.kind == "int" for key in keys) and self.spend(0.5):
            text += f" {self.pick(JOINS)} t3 AS {self.name('r')} USING ({keys[0].text})"
            keys = keys[:1]
        return text, columns + keys * 4

    def groups(self, scope, is_total):
        """`GROUP BY` and `HAVING`, and what an expression over the groups can read."""
        own = sorted(set(scope.own))
        keys = [] if is_total else self.random.sample(own, min(len(own), self.pick([0, 1, 1, 2])))
        listed = ", ".join(key.text for key in keys)
        ways = [listed] * 4 + [f"ROLLUP ({listed})", f"CUBE ({listed})", f"GROUPING SETS (({listed}), ())"]
        text = f" GROUP BY {self.pick(ways)}" if keys else ""
        totals = [Column(self.aggregate(kind, scope.own), kind) for kind in ["int", *self.kinds()]]
        grouped = Scope(keys + totals, scope.outer, has_subqueries=False)
        if self.chance(0.3):
            has_nested = keys and self.chance(0.3)
            text += f" HAVING {self.expression('bool', Scope(keys, scope.outer) if has_nested else grouped, 1)}"
        return text, grouped

    def aggregate(self, kind, own, is_window=False):
        # Its argument reads no outer column, or it could belong to the outer query.
        scope = Scope(own, [], has_subqueries=self.chance(0.3))
        forms = [*AGGREGATES.get(kind, []), f"min({{{kind}}})", f"max({{{kind}}})"]
        form = self.pick([form for form in forms if not (is_window and ("DISTINCT" in form or "bool_" in form))])
        wanted = {
            name: name if name != "any" else self.pick(KINDS) for name in [*KINDS, "any"] if f"{{{name}}}" in form
        }
        call = form.format(**{name: self.expression(kind, scope, 1) for name, kind in wanted.items()})
        return call + (f" FILTER (WHERE {self.expression('bool', scope, 1)})" if self.chance(0.15) else "")

    def partition(self, scope):
        return f"PARTITION BY {self.pick(scope.own).text} " if self.chance(0.6) else ""

    def peers(self, scope):
        return self.order([self.pick(scope.own).text])

    def window(self, kind, scope):
        """A call that tells rows apart is ordered by all of their columns."""
        partition, value = self.partition(scope), self.column(kind, scope)
        whole = f"{partition}ORDER BY {self.order(sorted({column.text for column in scope.own}))}"
        peers = f"{partition}ORDER BY {self.peers(scope)}"
        number = self.column("int", Scope(scope.own, []))
        total = self.aggregate(kind, scope.own, is_window=True)
        calls = [
            f"{total} OVER ({self.pick([partition, peers])})",
            f"{total} OVER ({whole} {self.pick(FRAMES)})",
            f"{total} OVER ({peers} GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING)",
            f"{total} OVER ({partition}ORDER BY {self.order([number + ' + 0'])} RANGE 1 PRECEDING)",
            f"{self.pick(['lag', 'lead', 'first_value'])}({value}) OVER ({whole})",
            f"{self.pick(['lag', 'last_value'])}({value} IGNORE NULLS) OVER ({whole})",
        ]
        if kind == "int":
            calls += [f"rank() OVER ({peers})", f"dense_rank() OVER ({peers})"]
            calls += [f"row_number() OVER ({whole})", f"ntile(2) OVER ({whole})"]
        call = self.pick(calls)
        return f"CAST({call} AS BIGINT)" if kind == "int" else call

    def subquery(self, kind, scope):
        if not self.spend(1):
            return None
        # A bare key could be taken for a column of the subquery's own tables.
        outer = [column for column in scope.own + scope.outer if "." in column.text] if self.chance(0.75) else []
        if kind != "bool" or self.chance(0.1):
            text, _ = self.select([kind], outer, is_total=True) if self.chance(0.6) else self.query([kind], outer, 1)
            return f"({text})"
        if self.chance(0.4):
            return f"({self.pick(['', 'NOT '])}EXISTS ({self.query(self.kinds(), outer)[0]}))"
        other = self.pick(KINDS)
        test = self.pick(["IN", "NOT IN", f"{self.pick(COMPARATORS)} {self.pick(['ANY', 'ALL'])}"])
        return f"({self.expression(other, scope, 1)} {test} ({self.query([other], outer)[0]}))"


def qualified(alias, columns):
    return [Column(f"{alias}.{column.text}", column.kind) for column in columns]
