# Random models that use every call of the interface. The soak builds them from tests/sim/medley.c.
# No snapshot or re-plan can take an LP with own undo items; the unit tests cover those.
model: {name: medley.so, own_items: false}
end: 100ns
warmup: 20ns
series: {every: 7ns}
trace: true
