"""Looks for wrong verdicts on random DD-LOTOS programs: `python -m ddlotos.hunt FIRST END`, in `tests/`."""

import hunting
from ddlotos import programs, reference
from judge import Judge


class Case(hunting.Case):
    extension = "lotos"
    Generator, Printer = programs.Generator, programs.Printer

    def judge_on(self, grid, most_states):
        return Judge(reference.Interpreter(self.program, grid, budget=10 * most_states), grid, most_states)


if __name__ == "__main__":
    hunting.main(Case)
