"""QHDL, the netlist language of Tezak, Niederberger, Pavlichin, Sarma and Mabuchi (2012)."""
