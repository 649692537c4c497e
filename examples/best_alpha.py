"""The paper fixes α = Ω/8. Which probe amplitude is best?"""

import photonqec

print("memory                 Omega  paper's alpha  F(10)     best alpha  F(10)")
for name in ("bit-flip", "bit-flip-compensated"):
    for omega in (30, 90, 210):
        memory = photonqec.load(name).with_parameters(Omega=omega)
        fixed, best = memory.simulate()["fidelity"][-1], memory.optimise({"alpha": (1, 200)})
        print(f"{name:22} {omega:5}  {omega / 8:13.2f}  {fixed:.6f}  {best['alpha']:10.2f}  {best['fidelity']:.6f}")
