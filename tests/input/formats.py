"""A small sample of each kind of file that kcheck reads, with accents, arrows, strings and indentation."""

KILTERA = """\
import délai
process Café[c]:
  receive thé from c ->
  wait DURÉE - 1 ->
  if thé = "é" then
    print "prêt"
  else
    print "raté"
main
  channel c in
    par
      Café[c]
      send "é" to c
"""
IMPORTED = """\
function doublé(n):
  2 * n
const DURÉE = doublé(2)
"""
PROPS = """\
à temps: eventually print("prêt") within 4 - 1
trop tôt: eventually print("prêt") within 2
  never print("raté")
"""
LOTOS = """\
specification Café
  const DURÉE = 4
behaviour
  Servir
where
  process Servir :=
    [DURÉE > 1 and "é" != "e"] -> delay(DURÉE - 1)
    exit
  endproc
endspec
"""
TDPI = """\
const DURÉE = 4
def Café =
  thé^(DURÉE - 1)?(x).(stop, prêt!<"é">)
system
  ici[[ Café | prêt?(x) ]]
"""
VPSPA = """\
const DURÉE = 4
Café :=
  dirac(DURÉE - 1);
  prêt!("é")
system
  Café
"""
TCHECKER = """\
system:café
event:prêt
clock:1:durée
process:P
  location:P:a{initial: : invariant: durée <= 4 - 1}
  location:P:servi{labels: fini}
  edge:P:a:servi:prêt{provided: durée >= 3}
"""
XTA = """\
clock durée;
process P() {
  state a { durée <= 4 - 1 }, servi;
  init a;
  trans a -> servi { guard durée >= 3; };
}
system P;
"""
XML = """\
<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'flat-1_2.dtd'>
<nta>
  <declaration>clock durée;
    const int N = 4 - 1;</declaration>
  <template>
    <name>P</name>
    <location id="id0"><name>a</name><label kind="invariant">durée &lt;= N</label></location>
    <location id="id1"><name>servi</name></location>
    <init ref="id0"/>
    <transition>
      <source ref="id0"/><target ref="id1"/><label kind="guard">durée &gt;= 3</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
"""
QUERIES = """\
E<> P.a && durée > 4 - 1
  A[] P.servi imply durée >= 3
P.a --> P.servi
"""


def _timely(goal):
    return f"eventually {goal} within 3\neventually {goal} within 2\nreachable {goal}\n"


_WITH_IMPORT = {"m.klt": KILTERA, "délai.klt": IMPORTED, "m.props": PROPS}
_IN_TIME = ["holds", "violated", "holds"]

FOLDERS = {
    "m.klt": (_WITH_IMPORT, _IN_TIME),
    "délai.klt": (_WITH_IMPORT, _IN_TIME),
    "m.props": (_WITH_IMPORT, _IN_TIME),
    **{
        f"m.{extension}": ({f"m.{extension}": text, "m.props": _timely(goal)}, _IN_TIME)
        for extension, text, goal in [
            ("lotos", LOTOS, "finished"),
            ("lot", LOTOS, "finished"),
            ("ddl", LOTOS, "finished"),
            ("tdpi", TDPI, 'send(prêt, "é")'),
            ("vpspa", VPSPA, 'send(prêt, "é")'),
            ("tck", TCHECKER, "label(fini)"),
            ("xta", XTA, "P.servi"),
            ("xml", XML, "P.servi"),
        ]
    },
    "m.q": ({"m.xta": XTA, "m.q": QUERIES}, ["violated", "holds", "holds"]),
}
"""For each sample, the files of its folder, with the model first and the properties last, and their verdicts."""
