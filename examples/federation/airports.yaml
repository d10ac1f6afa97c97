# An HLA federation: linewarp run airports.yaml
# Without --optimistic the airports run conservatively, and all print the same.
federation:
  fed: airports.fed
  federates:
    weather: linewarp-airports weather
    airline: linewarp-airports airline
    east: linewarp-airports airport --optimistic
    west: linewarp-airports airport --optimistic
tick: 1s
end: 72h
