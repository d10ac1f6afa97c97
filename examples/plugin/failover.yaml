# Build failover.c first: it says how.
model:
  name: ./failover.so
  fails_at: 100ms
end: 200ms
sync:
  protocol: hctw
  clusters:
    - {name: clients, groups: clients}
    - {name: primary, groups: primary}
    - {name: spare, groups: spare}
cluster:
  nodes: 3
  port: virtual
# A change may also come from outside. This one takes the spare down too:
# changes: [{at: 150ms, end: spare}]
