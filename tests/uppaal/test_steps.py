"""Synchronisation, time, priorities and templates."""

import pytest
from uppaal.models import holds, load, one_step


def process(name, labels, marks="", invariant="true"):
    return f"process {name}() {{ state a, b {{ {invariant} }}; {marks} init a; trans a -> b {{ {labels} }}; }}\n"


def test_the_sender_updates_before_the_receiver_and_both_guards_see_the_state_before():
    sender, receiver = process("S", "sync c!; assign n = 1;"), process("R", "guard n == 0; sync c?; assign n *= 5;")
    model = f"chan c; int n; {sender} {receiver} system R, S;"
    assert holds(model, "E<> n == 5")
    assert holds(model, "A[] S.b == R.b && (S.b imply n == 5)")


def test_a_process_does_not_synchronise_with_itself():
    model = "chan c; process P() { state a, b; init a; trans a -> b { sync c!; }, -> b { sync c?; }; } system P;"
    assert not holds(model, "E<> P.b")


def test_a_broadcast_takes_every_enabled_receiver_in_the_order_of_the_system_line():
    receivers = [process(f"R{k}", f"guard {k} != 3; sync c?; assign n = n * 10 + {k};") for k in (1, 2, 3)]
    model = f"broadcast chan c; int n; {process('S', 'sync c!; assign n = 9;')} {''.join(receivers)}"
    assert holds(f"{model} system R2, S, R3, R1;", "A[] n == (S.b ? 921 : 0)")
    assert holds(f"{model} system S;", "E<> S.b")


def test_a_broadcast_cannot_leave_out_a_receiver_whose_target_is_undefined():
    model = f"broadcast chan c; {process('S', 'sync c!;')} {process('R', 'sync c?;', invariant='false')} system S, R;"
    assert not holds(model, "E<> S.b")


def test_a_clock_guard_decides_whether_a_receiver_hears_a_broadcast():
    both = process("S", "sync c!; assign y = 0;") + process("R", "guard x > 2; sync c?;")
    model = f"broadcast chan c; clock x, y; {both} system S, R;"
    assert holds(model, "A[] S.b imply (R.b ? x - y > 2 : x - y <= 2)")


@pytest.mark.parametrize(("kind", "guard", "waits"), [("", "1", True), ("urgent", "1", False), ("urgent", "0", True)])
def test_no_time_passes_while_an_urgent_synchronisation_is_enabled(kind, guard, waits):
    both = process("S", "sync c[1]!;") + process("R", f"guard n == {guard}; sync c[n]?;")
    assert holds(f"{kind} chan c[2]; int n = 1; clock x; {both} system S, R;", "E<> S.a && x > 0") == waits


def test_an_urgent_broadcast_needs_no_receiver():
    assert not holds(one_step("urgent broadcast chan c; clock x;", "sync c!;"), "E<> P.a && x > 0")


@pytest.mark.parametrize(("mark", "interleaves"), [("urgent", True), ("commit", False)])
def test_urgent_and_committed_locations_stop_time_and_only_committed_ones_go_first(mark, interleaves):
    model = f"clock x; {process('P', '', f'{mark} a;')} {process('Q', '')} system P, Q;"
    assert not holds(model, "E<> P.a && x > 0")
    assert holds(model, "E<> P.a && Q.b") == interleaves


def test_a_committed_receiver_lets_its_sender_move():
    assert holds(f"chan c; {process('S', 'sync c!;')} {process('R', 'sync c?;', 'commit a;')} system S, R;", "E<> S.b")


@pytest.mark.parametrize(
    ("order", "first"),
    [
        ("c < d[1]", "D"),
        ("d < c", "C"),
        ("c, d < default", "T"),
        ("d[0] < c, d[1]", "CD"),
        ("c < default < d[0]", "DT"),
        ("c, d", "CDT"),
    ],
)
def test_a_step_on_a_higher_channel_blocks_the_lower_ones(order, first):
    labels = {"C": "sync c!;", "D": "sync d[1]!;", "T": ""}
    processes = "".join(process(name, f"guard !done; {text} assign done = true;") for name, text in labels.items())
    model = f"broadcast chan c, d[2]; bool done; chan priority {order}; {processes} system C, D, T;"
    assert "".join(name for name in labels if holds(model, f"E<> {name}.b")) == first


def test_a_higher_process_blocks_a_lower_one_only_while_it_can_move():
    both = process("Low", "assign y = 0;") + process("High", "guard x >= 2;")
    model = f"clock x, y; {both} system Low < High;"
    assert holds(model, "E<> Low.b && High.a")
    assert holds(model, "A[] Low.b && High.a imply x - y < 2")


def test_channel_priorities_count_before_those_of_processes():
    both = process("Low", "sync c!;") + process("High", "")
    assert not holds(f"broadcast chan c; chan priority default < c; {both} system Low < High;", "E<> High.b && Low.a")


@pytest.mark.parametrize(
    ("guard", "times"),
    [
        ("2 < x && x + 1 <= 5", [3, 4]),
        ("x != 3 && x < 5", [0, 1, 2, 4]),
        ("x < 1 || x > 4", [0, 5]),
        ("!(x >= 2)", [0, 1]),
        ("n == 2 imply x == n", [2]),
        ("n == 1 imply x == n", [0, 1, 2, 3, 4, 5]),
        ("forall (i : int[0, 1]) z[i] >= i + n", [3, 4, 5]),
        ("z[n - 1] <= x - 1", []),
        ("n - x >= 0", [0, 1, 2]),
    ],
)
def test_a_guard_on_clocks_opens_at_the_right_times(guard, times):
    edge = process("P", f"guard {guard};", "urgent b;")
    model = f"clock x, z[2]; int n = 2; {edge} system P;"
    assert [time for time in range(6) if holds(model, f"E<> P.b && x == {time}")] == times


@pytest.mark.parametrize(("n", "bounded"), [(0, False), (1, True)])
def test_an_invariant_may_depend_on_variables(n, bounded):
    model = f"clock x; int n = {n}; process P() {{ state a {{ n imply x <= 2 + n }}; init a; }} system P;"
    assert holds(model, "A[] x <= 3") == bounded
    assert holds(model, "E<> x == 3")


def test_a_step_must_keep_the_invariants_of_the_other_processes():
    watcher = "process W() { state a { n < 1 }; init a; }"
    assert not holds(f"int n; {watcher} {process('P', 'assign n++;')} system W, P;", "E<> P.b")


@pytest.mark.parametrize("update", ["x = 3, y = 3", "x = y = 3", "set(x), set(y)", "y = 3, n ? x = 0 : x = y"])
def test_clocks_are_set_to_integers_also_through_functions(update):
    edge = process("P", f"assign {update};", "urgent b;")
    model = f"clock x, y; int n; void set(clock &c) {{ c = 3; }} {edge} system P;"
    assert holds(model, "A[] P.b imply x == 3 && y == 3")
    assert holds(model, "E<> P.b")


def test_select_tries_every_combination_and_hides_a_variable_of_its_name():
    model = one_step("int i = 9, n;", "select i : int[1, 2], j : int[0, 1]; guard i + j != 2; assign n = 10 * i + j;")
    assert holds(model, "E<> n == 21 && i == 9")
    assert holds(model, "A[] n == 0 || n == 10 || n == 21")


TEMPLATE = """
int total[2]; const int STEP[2] = {3, 4};
process T(int &sum, int start, const int step) {
    int own = step * 2;
    void add() { sum += start + own; start++; }
    state a, b; init a; trans a -> b { assign add(); };
}
"""


def test_parameters_are_passed_by_reference_or_by_value_and_locals_belong_to_one_process():
    model = TEMPLATE + "A = T(total[0], 1, 10); B = T(total[0], 2, 100); system A, B;"
    assert holds(model, "E<> total[0] == 223 && A.start == 2 && B.own == 200")


def test_a_partial_instantiation_leaves_parameters_for_the_system_line():
    model = TEMPLATE + "U(int &n, const int k) = T(n, 0, STEP[k]); V(const int[0, 1] k) = U(total[k], k); system V;"
    assert holds(model, "A[] forall (k : int[0, 1]) V(k).b imply total[k] == 2 * STEP[k]")
    assert holds(model, "E<> V(0).b && V(1).b")


def test_the_system_line_makes_a_process_for_each_combination_of_arguments():
    templates = "process P(int[0, 1] i, const int[2, 3] j) { state s; init s; } process None(const int[1, 0] k) {"
    model = load(templates + " state s; init s; } system P, None;")
    assert [automaton.name for automaton in model.network.automata] == ["P(0, 2)", "P(0, 3)", "P(1, 2)", "P(1, 3)"]
