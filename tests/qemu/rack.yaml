model: {name: phold, lps: 64, start_events: 8, random_share: 0.5, lookahead: 100ms, mean: 1s}
end: 20s
cluster:
  timeout: 30s
  join_timeout: 4min
  nodes: # crossed, so that node 0 belongs on NUMA node 1
    - port: "pci:0000:81:00.0"
    - port: "pci:0000:41:00.0"
