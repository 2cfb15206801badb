// Makes templates from a seed. Most expressions have fitting types, so that most templates render.

export const VARIABLES = {
  word: "Hello wide-World",
  odd: " a<b> & 'c' \"d\" é\tß 😀\n\nlast ",
  link: "see www.example.com, (http://a.org/x?y=1) or me@example.org. <b>x</b> &amp;",
  blank: "",
  n: 7,
  minus: -3,
  ratio: 2.5,
  yes: true,
  no: false,
  nothing: null,
  tools: ["zsh", "Git", "tmux", "git"],
  sizes: [3, 10, -2, 0],
  hosts: { web: "10.0.0.2", Db: "a b", app: "" },
  people: [{ name: "bo", age: 30 }, { name: "Al", age: 4 }, { name: "al", age: 30 }],
};

/** Writes dotdrop's delimiters for the usual ones, which are easier to read here. */
export const delimited = (text) =>
  text.replace(/\{[{%#]/g, "$&@@").replace(/(?<=[-+ ])[}%#]\}/g, "@@$&");

export const FILES = {
  part: delimited("<{{ n }} {{ x | default('no x') }}>\n"),
  macros: delimited("{% set v = 5 %}{% macro m(a, b=2) %}({{ a }},{{ b }}){% endmacro %}"),
  base: delimited("A{% block one %}b{{ n }}{% endblock %}\n{% block two %}c{% endblock %}\n"),
};

/** Choices, set apart by `;`. A capital after `$` stands for a choice from that rule. */
const choices = (text) => text.split(/;\s+/).map((choice) => choice.trim());

/** Text, Integer, Float, Boolean, List, Dict and Any value, with no parts. */
const LEAVES = {
  T: choices(String.raw`word; odd; link; blank; 'a'; "b c"; ','; ' '; '12'; '-1.50'; 'A_b-c'; 'o';
    '\n'; 'é\u00df'; "it's"; '0x1f'; hosts.web; tools[1]; people[0].name`),
  I: choices("n; minus; 0; 1; 2; 3; 5; 9; 12; -1; -2; sizes[0]; people.1.age"),
  F: choices("ratio; 2.0; 0.5; -1.5; 0.1; 1e3; 2.675; 1e-7; 1e16; 1234567.891; -0.0"),
  B: choices("yes; no; true; False"),
  L: choices("tools; sizes; []; [1, 2.0]; ['b', 'A', 'c']; (1, 2); ('x',)"),
  D: choices("hosts; people[0]; {}; {2: 'x', 1: 'y'}; {'b': 1, 'a': 2.0}; {'a': 2.0, 'b': 1}"),
  A: choices("$T; $T; $I; $F; $B; $L; $D; none; nothing; people; x; y"),
  S: [...choices("{{ $A }}; {{ x }}; {{ y }}; {% set x = $A %}; {% set y = $A %}"), "$W", "$W"],
  W: ["", " ", "\n", "  ", "a", "b\n", "\n  ", " \n\n", "\t", "${#x} ", "é\r\n"],
  M: ["", "", "", "-", "+"],
};

const BRANCHES = {
  T: choices(`($A ~ $A); ($T + $T); ($T * $I); $T[$I:]; $T[$I:$I]; $T[::$I]; $T[$I]; ($A|string);
    ($T|upper); ($T|lower); ($T|title); ($T|capitalize); ($T|trim); ($T|trim($T)); ($T|center($I));
    ($T|indent); ($T|indent($I, $B, blank=$B)); ($T|replace($T, $T)); ($T|replace($T, $T, $I));
    ($T|truncate(9)); ($T|truncate(12, $B, $T, 0)); ($T|wordwrap($I)); ($T|wordwrap(5, $B, $T, $B));
    ($T|urlencode); ($D|urlencode); ($T|urlize); ($T|urlize(9, $B, target=$T)); ($D|xmlattr);
    ($A|e); ($T|safe); ($T|forceescape); ($T|striptags); ($A|tojson); ($A|tojson(indent=$I));
    ($A|pprint); ([people, $D, $L]|pprint); ($L|join); ($L|join($T)); (people|join($T, 'name'));
    ($T|reverse); ($F|filesizeformat($B)); ('%s and %r' % ($A, $A)); ('%5d|%-4x|%+03d' % ($I, $I, $I));
    ('%.2f %e %g' % ($F, $F, $F)); ('%s'|format($A)); ('%(a)-6s.' % {'a': $A});
    '{} {!r}'.format($A, $A); '{:>6}{a:*^7.3}'.format($T, a=$T); '{:,.1f} {:g} {:.0%}'.format($F, $F, $F);
    '{:08b} {:#x} {:+,}'.format($I, $I, $I); $T.strip(); $T.lstrip($T); $T.title(); $T.swapcase();
    $T.zfill($I); $T.ljust($I, '.'); $T.join(tools); $T.replace($T, $T); $T.removeprefix($T);
    $T.expandtabs($I); $T.casefold(); ($T if $B else $T); ($T if $B); (absent|default($T))`),
  I: choices(`($I + $I); ($I - $I); ($I * $I); ($I // $I); ($I % $I); ($I ** 2); (-$I); ($I|abs);
    ($A|int); ($T|int($I, 16)); ($L|length); ($T|count); ($T|wordcount); (sizes|sum(start=$I));
    (people|sum('age')); $T.find($T); $T.rfind($T, $I); $T.count($T); $L.count($A); ($I|round(-1));
    ($I + $I * $I - $I); (2 ** 70 + $I)|string|length`),
  F: choices(
    `($F + $I); ($F * $F); ($I / $I); ($F / $F); ($F // $I); ($F % $F); ($F ** 2); ($A|float);
    ($F|round); ($F|round($I)); ($F|round(1, 'ceil')); ($I|round(method='floor')); ($F|abs); (-$F)`,
  ),
  B: choices(`($A == $A); ($A != $A); ($I < $F); ($T <= $T); ($I < $I <= $I); ($L > $L); ($A in $L);
    ($T in $T); ($T not in $D); (not $A); ($B and $B); ($B or not $B and $B); ($A is string);
    ($A is number); ($A is mapping); ($A is sequence); ($A is iterable); ($A is none); ($A is float);
    ($A is integer); ($A is boolean); ($I is odd); ($I is divisibleby $I); ($T is lower); ($T is upper);
    (x is defined); ($D.web is undefined); ($A is not in $L); ($A is eq($A)); ($A is sameas true);
    $T.startswith($T); $T.endswith(($T, $T)); $T.isdigit(); $T.isalpha(); $T.istitle(); ($T is escaped)`),
  L: choices(
    `[$A, $A]; ($A, $A); [$T, $T, $T]; [$I, $F, $I]; ($L + $L); ($L * 2); $L[$I:]; $L[::$I];
    ($A|list); ($L|sort); ($L|sort($B, $B)); (people|sort(attribute='age,name')); ($L|reverse|list);
    ($L|unique|list); ($L|map('string')|list); ($L|map('replace', $T, $T)|list); ($L|select|list);
    (people|map(attribute='name')|list); ($L|reject('string')|list); (sizes|select('gt', $I)|list);
    (people|selectattr('age', 'eq', 30)|list); (people|groupby('name')); ($L|batch($I, $A)|list);
    ($L|slice($I)|list); ($D|dictsort); ($D|dictsort($B, 'value')); ($D|items|list); ($D.items()|list);
    ($D.values()|list); $D.keys(); (range($I)|list); range($I, $I, $I); $T.split(); $T.split($T, $I);
    $T.rsplit(none, $I); $T.splitlines($B); $T.partition($T)`,
  ),
  D: choices("{$T: $A, $T: $A}; {$I: $A, $F: $A}; dict(z=$A, a=$A); dict($D, **hosts); $D.copy()"),
  A: choices(`$T; $T; $T; $I; $F; $B; $L; $L; $D; ($A or $A); ($A and $A); ($A|default($A, true));
    ($L|first); ($L|last); ($L|min); ($L|max); ($L|max(case_sensitive=true)); $L[$I]; $D.get($T);
    $D.get('a', $A); ($A + $A); ($A|upper); ($A if $A else $A); ($D|attr('a')|d(1))`),
  S: choices(`{{ $A }}; {{ $A }}; {{ $T }}; {{ $L }}; $W{{- $A -}}$W; $S$W$S; $W{#$M note $M#}$W;
    $W{%$M if $A $M%}$W$S$W{%$M elif $B %}$S{% else $M%}$W$S{%$M endif $M%}$W;
    {% for x in $L $M%}$W$S{{ loop.index }}{{ ',' if not loop.last }}$W{%$M else %}$S{% endfor %};
    {% for x in $L if $A %}{{ loop.revindex }}{{ loop.cycle($A, $A) }}{{ loop.changed(x) }}$S{% endfor %};
    {% for x, y in $D.items() %}$S{{ loop.previtem|d('-') }}{% endfor %}$S;
    {% for x in [$L, [$L]] recursive %}{{ loop(x) if x is sequence and x is not string else loop.depth }}{% endfor %};
    {% set x = $A %}$S; {% set x, y = $A, $A %}$S; {% set y | upper %}$S{% endset %}$S;
    {% with x = $A, y = x %}$S{% endwith %}$S; {% filter indent(2) %}$S$W$S{% endfilter %};
    {% set ns = namespace(t=$I) %}{% for y in sizes %}{% set ns.t = ns.t + y %}$S{% endfor %}{{ ns.t }};
    {% macro f(x, y=$A) %}$W$S{% endmacro %}$S{{ f($A) }}{{ f(y=$A, x=$A) }};
    {% macro g() %}{{ varargs }}{{ kwargs }}{% endmacro %}{{ g(*$L, **hosts) }};
    {% macro h() %}[{{ caller($A) }}]{% endmacro %}{% call(x) h() %}$S{% endcall %};
    {% set c = cycler($A, $A) %}{{ c.next() }}{{ c.current }}{{ c.next() }}{{ c.next() }};
    {% set j = joiner($T) %}{{ j() }}$S{{ j() }}; {% set _ = tools.append($T) %}{{ tools }};
    {% set _ = hosts.update($D) %}{{ hosts }}; {{ sizes.pop() }}{{ sizes }};
    $W{%$M raw %}$W{{ kept }}$W{%$M endraw $M%}$W; $W{% include 'part' %}$W;
    {% include ['absent', 'part'] ignore missing %}; {% import 'macros' as lib %}{{ lib.m($A) }}{{ lib.v }};
    {% from 'macros' import m as y %}{{ y(b=$A, a=1) }}; {% autoescape true %}$S{% endautoescape %}`),
  R: choices(
    `$S; $S; $S$W; {% set x = $A %}{% set y = $A %}$S$W$S; {% set x = $A %}{% set y = $A %}$S;
    {% set x = $A %}{% set y = $A %}$W$S; {{ $A }}; {{ $T }};
    {% extends 'base' %}{% set x = $A %}$W{% block one %}$S{{ super() }}{% endblock %}`,
  ),
};

export function generateTemplates(seed, count) {
  let state = seed;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const pick = (items) => items[Math.floor(random() * items.length)];
  function grow(rule, depth) {
    const isLeaf = !BRANCHES[rule] || depth <= 0 || (rule !== "R" && random() < 0.15);
    // Now and then a value has the wrong type, which must fail in both or in neither.
    const isMistyped = "TIFBLD".includes(rule) && random() < 0.02;
    const choice = isMistyped ? "$A" : pick((isLeaf ? LEAVES : BRANCHES)[rule]);
    return choice.replace(/\$([A-Z])/g, (_, inner) => grow(inner, depth - 1));
  }
  return Array.from({ length: count }, () => delimited(grow("R", pick([3, 3, 4, 4, 5]))));
}
