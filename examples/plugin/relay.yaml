# Build relay.c first: it says how.
model:
  name: ./relay.so
  runners: 64
end: 10us
