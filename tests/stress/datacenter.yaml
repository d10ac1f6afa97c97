model:
  name: datacenter
  topology: datacenter.topo
  traffic: datacenter.cm
  packet_size: 600B
tick: 1ps
