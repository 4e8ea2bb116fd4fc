# Leaf boundary-layer conductance through a canopy from heated replicas, after Grantz and Vaughn (1999).
# The paths lead to the simulated files that `fluxkit demo` writes; point them at your own.
campaign:
  site:
    name: Simulated cotton
    latitude: 45
    longitude: 15
    altitude: 110
    utc_offset: 1
    canopy_height: 1
    foliage:  # leaf_area is that of one mean leaf, in m2; or give leaf_dimension
      - {bottom: 0, top: 0.5, leaf_area_index: 1.5, leaf_area: 0.0032}
      - {bottom: 0.5, top: 1, leaf_area_index: 1.5, leaf_area: 0.0072}
  streams:
    replicas:
      files: ../fluxkit-demo/raw/TOA5_leaves.dat
      sensors:
        - height: 0.3
          columns: {T_REPLICA_A: Ta_30cm, T_REPLICA_B: Tb_30cm, HEATER_VOLTAGE_A: Va_30cm, HEATER_VOLTAGE_B: Vb_30cm}
          replica: &brass {dimension: 0.1, projected_area: 0.005, emissivity: 0.05, resistance_a: 8, resistance_b: 8}
        - height: 0.6
          columns: {T_REPLICA_A: Ta_60cm, T_REPLICA_B: Tb_60cm, HEATER_VOLTAGE_A: Va_60cm, HEATER_VOLTAGE_B: Vb_60cm}
          replica: *brass
        - height: 0.9
          columns: {T_REPLICA_A: Ta_90cm, T_REPLICA_B: Tb_90cm, HEATER_VOLTAGE_A: Va_90cm, HEATER_VOLTAGE_B: Vb_90cm}
          replica: *brass
period: 30min
steps:
  leaves: {method: leaf_conductance, inputs: [replicas], shape_factor: 1.15, filters: [range, offset]}
