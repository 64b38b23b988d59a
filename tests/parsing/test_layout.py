import textwrap

import pytest
from parsing.outline import errors, outline, program


def model(lines):
    """`/` parts the lines of `main`'s body, in which `c` is a channel and `x` a variable."""
    body = textwrap.indent(lines.replace(" / ", "\n"), "  ")
    return f"main\n  let c = channel and x = 0 in\n{body}"


LAYOUTS = [
    ("print 1 -> print 2", "1>2"),
    ("print 1 -> /   print 2", "1>2"),
    ("print 1 -> / print 2 -> / print 3", "1>2>3"),
    ("print 1 →  print 2", "1>2"),
    ("print 1 /   -> print 2", "1>2"),
    ("send 1 /       to c -> /   print 2", "send(2)"),
    ("print (1 + / 2) -> /   print 3", "(+ 1 2)>3"),
    ("print 1 + /   2", "(+ 1 2)"),
    ("if x then print 1 else print 2", "if(1 2)"),
    ("if x then print 1 / else print 2", "if(1 2)"),
    ("if x /   then print 1 /   else print 2", "if(1 2)"),
    ("if x then /   if x then print 1 / else print 2", "if(if(1 nil) 2)"),
    ("if x then /   if x then print 1 /   else print 2", "if(if(1 2) nil)"),
    ("if x then if x then print 1 else print 2", "if(if(1 2) nil)"),
    ("if x then if x then print 1 / else print 2", "if(if(1 nil) 2)"),
    ("if x then /   print 1 / else if x then /   print 2 / else /   print 3", "if(1 if(2 3))"),
    ("if x then /   if x then nil /   else if x then print 1 /   else print 2", "if(if(nil if(1 2)) nil)"),
    ("wait 1 -> if x then /   print 1 / else /   print 2", "wait(if(1 2))"),
    ("if x then /   print 1 -> /   print 2 / else /   print 3", "if(1>2 3)"),
    ("if x then print if x then 1 / else 2", "if((Conditional x 1 2) nil)"),
    ("match x with 1 -> print 1 | _ -> print 2", "match(1 2)"),
    ("match x with /   1 -> /     print 1 / | -2 -> /   print 2", "match(1 2)"),
    ("match x with / | 1 -> print 1 / | (a, b) -> print 2", "match(1 2)"),
    ("match x with /   | 1 -> print 1 /   | 2 -> /   print 2", "match(1 2)"),
    ("match x with /   1 -> /     match x with /       1 -> nil /     | 2 -> print 1 / | 2 -> print 2",
     "match(match(nil 1) 2)"),
    ("match x with / | 1 -> match x with /     | 1 -> nil /     | 2 -> print 1 / | 2 -> print 2",
     "match(match(nil 1) 2)"),
    ("match x with / | 1 -> match x with 1 -> nil /   | 2 -> print 2", "match(match(nil) 2)"),
    ("match x with /   1 -> /   match x with /     1 -> nil /   | 2 -> print 1", "match(match(nil 1))"),
    ("match x with /   1 -> if x then print 1 / | 2 -> print 2", "match(if(1 nil) 2)"),
    ("receive y from c -> match y with /   1 -> print 1 / | 2 -> print 2", "receive(match(1 2))"),
    ("select /   receive y from c -> print 1 / | send 1 to c", "select(receive(1) send(nil))"),
    ("select | send 1 to c | send 2 to c -> done", "select(send(nil) send(done))"),
    ("par /   print 1 /   print 2 /   print 3", "par(1 2 3)"),
    ("seq /   print 1 /   print 2 /   print 3", "seq(1 seq(2 3))"),
    ("par /   print 1 -> /     print 2 -> /     print 3 /   print 4", "par(1>2>3 4)"),
    ("par /   if x then /     print 1 -> /     print 2 /   print 3", "par(if(1>2 nil) 3)"),
    ("seq /   if x then print 1 /   else print 2 /   x := 1", "seq(if(1 2) assign(nil))"),
    ("par /   seq /     print 1 /     print 2 / for i in x", "parfor(seq(1 2))"),
    ("par /   seq /     print 1 /   for i in x /   print 2", "par(seqfor(1) 2)"),
    ("par /   seq /     print i /   for i in j / for j in x", "parfor(seqfor(i))"),
    ("seq print i for i in x", "seqfor(i)"),
    ("wait 1 -> par /   print 1 /   print 2", "wait(par(1 2))"),
    ("par /   print 1 -> seq /     print 2 /     print 3 /   print 4", "par(1>seq(2 3) 4)"),
    ("par { print 1, print 2 }", "par(1 2)"),
    ("par / { print 1, print 2 }", "par(1 2)"),
    ("par { /     print 1 -> / print 2, /   channel a, b in / par { nil, if x then nil } }",
     "par(1>2 let(par(nil if(nil nil))))"),
    ("par { print i } for i in x", "parfor(i)"),
    ("par /   { print 1 } /   { print 2 }", "par(1 2)"),
    ("par /   par { print 1, print 2 } /   print 3", "par(par(1 2) 3)"),
    ("par { /   seq /     print 1 /     print 2, /   print 3 / }", "par(seq(1 2) 3)"),
    ("if x then { if x then print 1 } else print 2", "if(if(1 nil) 2)"),
    ("{ if x then /   if x then print 1 / else print 2 }", "if(if(1 2) nil)"),
    ("timeout nil after 1 -> print 2", "timeout(nil 2)"),
    ("timeout /   par /     nil /     done / after 1 -> / print 2", "timeout(par(nil done) 2)"),
    ("timeout /   timeout /     nil /   after 1 -> print 1 / after 2 -> print 2", "timeout(timeout(nil 1) 2)"),
    ("do /   if x then print 1 / interrupt /   print 2", "interrupt(if(1 nil) 2)"),
    ("let a = 1 / and b = 2 in / print a", "let(a)"),
    ("let a = 1 /     and b = 2 / in /   print b", "let(b)"),
    ("process A[]: print 1 -> B[] / process B[]: /   if x then A[] / in / A[]", "A"),
    ("par /   process A[]: if x then nil /   function f(): 1 /   in A[] /   process B[]: nil /   in B[]", "par(A B)"),
    ("function f(a): /   if a then 1 /   else 2 / function g(): 1 / in print 1", "1"),
    ("par / # note /       # note /  /   print 1   # note /   print 2", "par(1 2)"),
]  # fmt: skip


@pytest.mark.parametrize(("lines", "expected"), LAYOUTS)
def test_layout_gives_the_intended_structure(lines, expected):
    assert outline(program(model(lines)).main.body) == expected


@pytest.mark.parametrize(("lines", "expected"), [case for case in LAYOUTS if "#" not in case[0]])
def test_tabs_indent_as_spaces_do(lines, expected):
    lines = [line.replace("  ", "\t", (len(line) - len(line.lstrip())) // 2) for line in model(lines).split("\n")]
    assert outline(program("\n".join(lines)).main.body) == expected


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        ("par /   print 1 -> /   print 2", 3, "another item of the `par`"),
        ("seq /   let y = 1 in /   print 2", 3, "another item of the `seq`"),
        ("par /   timeout nil /   after 1 -> /   print 2", 4, "another item"),
        ("par /   if x then print 1 -> /   print 2", 3, "another item"),
        ("if x then / print 1", 2, "must be indented"),
        ("if x then /   print 1 -> / print 2", 2, "no process follows"),
        ("print 1 / print 2", 2, "`->` missing"),
        ("par /   print 1 /     print 2", 3, "`->` missing"),
        ("par /     nil /     nil /   nil", 4, "equally indented"),
        ("par /   nil", 1, "at least two"),
        ("par /   nil /   nil / for i in x", 4, "repeats one process"),
        ("match x with /   1 -> print x /   (a, b) -> nil", 3, "starts with `|`"),
        ("if x then /   match x with /     1 -> nil / | 2 -> nil", 4, "level with its `match`"),
        ("par /   if x then nil / else nil", 3, "level with its `if`"),
        ("{ nil, nil }", 1, "par { P, Q }"),
        ("timeout /   nil", 2, "`after`"),
        ("par /   nil / \tnil", 3, "tabs and spaces"),
        ("recieve y from c", 1, "did you mean `receive`"),
        ("send 1 too c", 1, "did you mean `to`"),
        ("x = 1", 1, "`:=`"),
        ("Foo(1)", 1, "`Foo[]`"),
        ("if x == 1 then nil", 1, "equality is written `=`"),
        ("if x && x then nil", 1, "write `and`"),
        ('print "open', 1, "not closed"),
        ("print (1 + / 2", 2, "`(` on line 3 is still open"),
        ("let from = 1 in nil", 1, "keyword"),
        ("print 1 ->", 1, "expected a process"),
    ],
)
def test_a_mistake_is_reported_on_its_line_with_its_cause(lines, line, words):
    (error,) = errors(model(lines))
    assert error.span.line == line + 2
    assert words in str(error)


def test_the_added_words_are_not_reserved():
    text = """
        const const = 1
        process done[select](assert): assert assert = const -> done
        process select[]: nil
        main
          let done = 1 and select = 2 and assert = 3 in
            seq
              done := select
              select := assert
              assert := done
              assert assert
              done[channel](done)
              select[]
              done
    """
    expected = "seq(assign(nil) seq(assign(nil) seq(assign(nil) seq(assert(nil) seq(done seq(select done))))))"
    assert outline(program(text).main.body) == expected


@pytest.mark.parametrize(
    "text",
    [
        "module m\n  const N = 1\n  process A[]:\n    par\n      nil\n      nil\n  function f(): 1\nmain\n  A[]",
        "module m\n\nprocess A[]: if true then nil\nconst N = 1\nconst M = 2\nmain A[]",
        "process A[]: done\nin\nA[]",
        "module m\n  process A[]:\n    nil\n  main\n    A[]",
    ],
)
def test_definitions_stand_indented_or_not_before_main_or_in(text):
    assert outline(program(text).main) == "A"


def test_each_definition_reports_its_own_syntax_error():
    found = errors("process A[]: send 1\nprocess B[]: nil\nprocess C[]: print $\nmain\n  wait -> nil")
    assert [error.span.line for error in found] == [2, 3, 5]
