# Random models that use every call of the interface. The soak builds them from tests/sim/medley.c.
model: medley.so
end: 100ns
warmup: 20ns
series: {every: 7ns}
trace: true
