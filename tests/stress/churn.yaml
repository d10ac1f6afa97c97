# Groups that start, end and link all the time. The soak builds them from tests/sim/churn.c.
model: churn.so
end: 120ns
changes:
  - {at: 50ns, start: g3, link: [{from: g1, to: g3}, {from: g3, to: /}]}
  - {at: 80ns, end: g2}
series: {every: 1ns}
trace: true
