"""What every reader of text shares: kiltera's expressions and patterns, from grammar to resolved tree.

A language writes a `.lark` file that uses the rules `expression` (or a tighter level, such as `sum` or `atom`) and
`pattern`, and the terminals `NAME`, `NUMBER`, `STRING` and `_ARROW`. Then:

    tree = Grammar(Path(__file__).with_name("grammar.lark"), "start").parse(source)
    build, scope = Builder(source), Scope()
    scope.values.declare(constant)                    # variables go in `with scope.values.nested(…)`
    scope.expression(build.expression(subtree))
    scope.problems.raise_errors()
    settle_constants(constants, settings.constants)
"""
