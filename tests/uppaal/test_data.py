"""Expressions, functions, arrays and records."""

import operator

import pytest
from uppaal.models import IDLE, ends_with, holds, load, one_step, result


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("10 - 3 - 2", 5),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("1 << 2 + 1", 8),
        ("2 + 3 <? 4", 4),
        ("1 >? 2 < 3", 1),
        ("6 & 3 | 8 ^ 1", 11),
        ("2 == 2 & 2", 0),
        ("5 == true", 0),
        ("2 && 3", 1),
        ("not 0 + 1", 2),
        ("1 or 0 and 0", 1),
        ("1 or 1 imply 0", 0),
        ("2 xor 1", 0),
        ("0 ? 1 : 0 ? 2 : 3", 3),
        ("2 ** 3 * 2", 16),
        ("2 ** (1 + 2)", 8),
        ("abs(2 - 5)", 3),
        ("sum (i : int[1, 3]) i * 10", 60),
        ("forall (i : int[1, 3]) i > 0 && i < 3", 0),
        ("exists (i : int[1, 3]) exists (j : int[0, i]) j == 3", 1),
        ("INT16_MAX - UINT8_MAX", 32512),
    ],
)
def test_an_expression_has_one_value_whether_it_is_folded_or_run(expression, value):
    assert load(f"const int K = {expression}; {IDLE}").constants["K"] == value
    unfolded = expression if "int[" in expression else expression.replace("2", "two").replace("1 ", "one ")
    assert ends_with("int n, one = 1, two = 2;", f"n = {unfolded}", f"n == {value}")


@pytest.mark.parametrize(
    ("declarations", "update", "condition"),
    [
        ("int a, b;", "a = 1, b := 2 * a, a += b", "a == 3 && b == 2"),
        ("int a, b, c;", "b = a++, c = ++a", "a == 2 && b == 0 && c == 2"),
        ("int a, b;", "b = (a = 1) + 2", "a == 1 && b == 3"),
        ("int a[2], i;", "a[i++] += 5", "a[0] == 5 && i == 1"),
        ("int a, b, c = 1;", "(c ? a : b) = 7", "a == 7 && b == 0"),
        ("int a; bool b;", "b && a++, !b || a++", "a == 0"),
        ("bool b, c = true;", "b = 5, c &= 2", "b == 1 && c == 0"),
        ("int a = 1, b = 2; meta int t;", "t = a, a = b, b = t", "a == 2 && b == 1"),
        ("int a[int[2, 4]] = {5, 6, 7}, i = 4;", "i = a[i] - a[2]", "i == 2"),
        ("int m[2][3] = {{1, 2, 3}, {4, 5, 6}}, r[3], i = 1;", "r = m[i]", "r[2] == 6 && r == m[i] && r != m[0]"),
        ("struct { int a; bool b[2]; } s = {1, {0, 1}}, t;", "t = s, s.a = 2", "t.a == 1 && t.b[1] && s != t"),
        ("const int T[3] = {4, 5, 6}; int i = 2;", "i = T[i]", "i == 6"),
        ("const int BIG = 100000; int[0, BIG] n;", "n = BIG", "n == 100000"),
        ("int a = 3, b = a + 1;", "a = 0", "b == 4"),
        ("int n; double d;", "d = sin(d) + n, n = 1", "n == 1"),
        ("int sum, state, select;", "sum = 1, state = sum + 1, select = state", "select == 2"),
    ],
)
def test_updates_run_from_left_to_right_as_in_c(declarations, update, condition):
    assert ends_with(declarations, update, condition)


PAIR = "typedef struct { int a; int b; } pair; pair make(int n) { pair p = {n, n + 1}; return p; }"


@pytest.mark.parametrize(
    ("declarations", "update", "condition"),
    [
        ("int a = 1, b = 2; void swap(int &x, int &y) { int t = x; x = y; y = t; }", "swap(a, b)", "a == 2 && b == 1"),
        ("int a[2], n; int f(int c[2]) { c[0] = 4; return c[0]; }", "n = f(a)", "n == 4 && a[0] == 0"),
        ("int a[3]; void f(int &c[3]) { for (i : int[0, 2]) c[i] = i * i; }", "f(a)", "a[2] == 4"),
        ("int n; void f() { int i; for (i = 0; i < 4; i++) n += i; }", "f()", "n == 6"),
        ("int n; void f() { do n++; while (n < 0); while (n < 3) n *= 2; }", "f()", "n == 4"),
        ("int n; void f() { if (n == 1) if (true) n = 5; else n = 6; }", "f()", "n == 0"),
        ("int n; void f() { for (i : int[1, 2]) { int k; k++; n += k; } }", "f()", "n == 2"),
        ("int n = 1; int f() { int n = 5; { int n = 6; } return n; }", "n += f()", "n == 6"),
        ("int n = 3; int f() { for (i : int[0, 9]) if (i == n) return i * 2; return -1; }", "n = f()", "n == 6"),
        ("int n = 2; int f(const int &k) { return k + 1; }", "n = f(n * 2) + f(1)", "n == 7"),
        ("int f(int k) { return k * k; } const int K = f(3); int a[K];", "a[8] = K", "a[8] == 9"),
        (f"{PAIR} pair p; int n = 2;", "p = make(n), n = make(5).b", "p.b == 3 && n == 6 && make(n).a == 6"),
        (f"{PAIR} pair p, q = {{7, 8}}; bool c;", "p = c ? make(1) : q", "p == q && p != make(7 + c + 1)"),
        ("int n; double d; double f() { n++; return 0.5; }", "d = f()", "n == 1"),
    ],
)
def test_functions_run_as_in_c(declarations, update, condition):
    assert ends_with(declarations, update, condition)


@pytest.mark.parametrize(
    ("declarations", "update"),
    [
        ("int n = 32767;", "n++"),
        ("int[0, 3] n;", "n = 4, n = 0"),
        ("int n;", "n = 1 / n"),
        ("int n;", "n = 1 / 0"),
        ("int n = -1;", "n = 1 << n"),
        ("int a[2];", "a[2] = 1"),
        ("int a[2][2], i = 2;", "a[0][i] = 1"),
        ("clock x; int n = -1;", "x = n"),
        ("void f(int[0, 1] k) {}", "f(2)"),
        ("int n; int[0, 1] f() { return n + 2; }", "n = f()"),
        ("int n; int f() { if (n) return 1; }", "n = f()"),
        ("int n; void f() { assert n > 0; }", "f()"),
        ("int[0, 1] a[2]; int b[2] = {0, 2};", "a = b"),
    ],
)
def test_an_invalid_evaluation_is_a_runtime_error_on_its_line(declarations, update):
    found = result(one_step(declarations, f"assign {update};"), "A[] true")
    assert (found.verdict, found.reason) == ("violated", "runtime-error")
    assert found.span.line in (1, 2)


@pytest.mark.parametrize(
    ("sign", "exact"), [("+", operator.add), ("-", operator.sub), ("*", operator.mul), ("<<", operator.lshift)]
)
def test_arithmetic_wraps_round_at_32_bits(sign, exact):
    lefts = [0, 1, -1, 32768, -32769, 65535, 123456789, -987654321, 2**31 - 1, -(2**31)]
    rights = [0, 1, 15, 16, 30, 31] if sign == "<<" else lefts
    cases = [(a, b, (exact(a, b) + 2**31) % 2**32 - 2**31) for a in lefts for b in rights]
    table = ", ".join(f"{{{a}, {b}, {result}}}" for a, b, result in cases)
    declarations = f"""const int T[{len(cases)}][3] = {{{table}}}; int32_t n; int right;
        void all() {{ for (i : int[0, {len(cases) - 1}]) {{
            n = T[i][0]; n {sign}= T[i][1];
            right += n == T[i][2] && (T[i][0] {sign} T[i][1]) == n;
        }} }}"""
    folded = f"forall (i : int[0, {len(cases) - 1}]) (T[i][0] {sign} T[i][1]) == T[i][2]"
    assert ends_with(declarations, "all()", f"right == {len(cases)} && {folded}")


def test_wide_variables_that_hold_small_values_keep_plain_arithmetic():
    (edge,) = load(one_step("int32_t t = 5; clock x;", "guard x < t + 1;")).network.automata[0].edges
    assert edge.guard[0].bound.operator == "+"


def test_what_would_fail_is_no_error_while_its_guard_is_false():
    labels = "select i : int[0, 2]; guard i < 2 && a[i] == 0; assign a[i] = 1;"
    assert holds(one_step("int a[2];", labels), "A[] a[0] + a[1] <= 1")


def test_a_variable_that_cannot_be_zero_starts_at_its_least_value_with_a_warning():
    model = f"int[2, 5] n; {IDLE}"
    assert holds(model, "A[] n == 2")
    assert [warning.code for warning in load(model).warnings] == ["no-first-value"]


def test_set_replaces_a_constant_and_all_that_follows_from_it():
    text = "const int N = 2, M = N * 2; const bool B = false; const int T[2] = {1, 2};"
    model = load(f"{text} process P(const int[1, M] i) {{ state s; init s; }} system P;", N="3", T="{N, 9}")
    assert len(model.network.automata) == 6
    assert (model.constants["T[0]"], model.constants["T[1]"]) == (3, 9)
