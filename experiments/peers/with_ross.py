"""ROSS's potential-energy mesh stiffness over one mesh cycle."""

import numpy as np
import work
from ross import GearElementTVMS, Material
from ross.gear_element import Mesh

if __name__ == "__main__":
    steel = Material(name="gear_steel", rho=7850, E=206e9, Poisson=0.3)
    gears = [GearElementTVMS(node, steel, work.FACE, work.BORE, work.MODULE, work.TEETH) for node in (0, 1)]
    mesh = Mesh(*gears)
    seconds, (_, stiffness) = work.timed(lambda: mesh.get_stiffness_for_mesh_period(1, work.MESH_POINTS), 1)
    work.report("mesh stiffness", 1 / seconds, np.mean(stiffness))
