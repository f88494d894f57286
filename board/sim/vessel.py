"""A simulated gas cylinder: well-mixed real gas, inside a wall that conducts heat to still air.

docs/developer/simulated-cylinder.md gives the sources and the comparison with measured fills. Pressures are absolute.
"""

import math
from typing import NamedTuple

from board.sim.fluids import GASES, Blend, Properties

AIR_MPA = 0.1
STILL_AIR_W_M2_K = 8.0  # natural convection and radiation together
GRAVITY_M_S2 = 9.81
COLDEST_K = 50.0  # nothing condenses here, so this floor stands in for the latent heat
LENGTH_IN_BORES = 3.0
UNEVEN_SHARE = 0.15  # moving this share of the content builds 63 % of the stratification
UNEVEN_FADE_S = 300.0
# The wall's cells, as shares of each layer. They are thin on the inside, where the temperature changes fastest.
LINER_CELLS, SHELL_CELLS = (0.35, 0.65), (0.1, 0.2, 0.3, 0.4)


class Material(NamedTuple):
    """A solid's thermal properties."""

    kg_m3: float
    j_kg_k: float
    w_m_k: float


class Kind(NamedTuple):
    """A way to build a cylinder: a liner, and a shell that carries `hoop_mpa` at the rated pressure."""

    liner: Material
    shell: Material
    liner_m: float
    hoop_mpa: float
    inlet_m: float | None  # None where no jet stirs the gas


_STEEL = Material(7740.0, 470.0, 45.0)
KINDS = {
    "III": Kind(Material(2700.0, 900.0, 237.0), Material(1494.0, 938.0, 1.0), 0.004, 520.0, 0.005),
    "IV": Kind(Material(945.0, 1584.0, 0.385), Material(1360.0, 1020.0, 0.5), 0.005, 520.0, 0.005),
    "steel": Kind(_STEEL, _STEEL, 0.002, 320.0, None),  # one piece: the liner is only its innermost layer
}


class Geometry(NamedTuple):
    """A horizontal cylinder with hemispherical ends. Its length follows from its volume."""

    bore_m: float
    liner_m: float
    shell_m: float
    inlet_m: float | None = None  # the diameter in the inflow's Reynolds number, which is otherwise the bore

    @classmethod
    def typical(cls, kind: Kind, volume_l: float, rating_mpa: float) -> "Geometry":
        """A cylinder three bores long, with its shell sized by Barlow's formula."""
        bore_m = math.cbrt(volume_l / 1000 / (math.pi * (LENGTH_IN_BORES / 4 - 1 / 12)))
        return cls(bore_m, kind.liner_m, rating_mpa * bore_m / (2 * kind.hoop_mpa), kind.inlet_m)

    def area_m2(self, volume_l: float, depth_m: float) -> float:
        """The area of the surface that lies this deep in the wall."""
        straight_m = volume_l / 1000 / (math.pi * self.bore_m**2 / 4) - 2 * self.bore_m / 3
        diameter_m = self.bore_m + 2 * depth_m
        return math.pi * diameter_m * (straight_m + diameter_m)


class VesselState(NamedTuple):
    """A cylinder at one instant. The gas's energy follows from its masses and temperature, so it is not kept."""

    hydrogen_g: float
    nitrogen_g: float
    air_g: float
    p_mpa: float
    gas_k: float  # the mean
    uneven_k: float  # the thermometer's spot less the mean
    inner_k: float  # the wall's nodes follow, from the inner surface to the outer
    liner_k: float
    bond_k: float
    inner_shell_k: float
    middle_shell_k: float
    outer_shell_k: float
    outer_k: float

    @property
    def mass_g(self) -> float:
        """The mass of all the gas."""
        return self.hydrogen_g + self.nitrogen_g + self.air_g

    @property
    def blend(self) -> Blend:
        """What the gas is made of."""
        return Blend.by_mass(self.hydrogen_g, self.nitrogen_g, self.air_g)

    @property
    def wall_k(self) -> tuple[float, ...]:
        """The wall's temperatures, from the inside out."""
        return self[6:]


class Vessel:
    """A cylinder's fixed properties. It keeps no state: each method returns a new one.

    `rating_mpa` is the highest working pressure, such as 87.5 for a 70 MPa cylinder.
    """

    def __init__(
        self,
        kind: str,
        volume_l: float,
        rating_mpa: float,
        swelling_l_per_mpa: float = 0.0,
        stratification_k: float = 0.0,
        geometry: Geometry | None = None,
    ) -> None:
        if kind not in KINDS:
            raise ValueError(f"There is no cylinder of kind {kind!r}. Choose from {', '.join(KINDS)}.")
        if volume_l <= 0 or rating_mpa <= 0:
            raise ValueError("A cylinder's volume and rating must be above zero.")
        self.kind, self.volume_l, self.rating_mpa = kind, volume_l, rating_mpa
        self.swelling_l_per_mpa, self.stratification_k = swelling_l_per_mpa, stratification_k
        build = KINDS[kind]
        self.geometry = shape = geometry or Geometry.typical(build, volume_l, rating_mpa)
        cells = [(build.liner, share * shape.liner_m) for share in LINER_CELLS]
        cells += [(build.shell, share * shape.shell_m) for share in SHELL_CELLS]
        self.node_j_k = [0.0]  # each node holds half of the cell on either side
        self._outward_w_k = []  # from each node to the next, and from the last to the air
        depth_m = 0.0
        for material, thickness_m in cells:
            area_m2 = shape.area_m2(volume_l, depth_m + thickness_m / 2)
            half_j_k = area_m2 * thickness_m * material.kg_m3 * material.j_kg_k / 2
            self.node_j_k[-1] += half_j_k
            self.node_j_k.append(half_j_k)
            self._outward_w_k.append(area_m2 * material.w_m_k / thickness_m)
            depth_m += thickness_m
        self._outward_w_k.append(STILL_AIR_W_M2_K * shape.area_m2(volume_l, depth_m))
        self._inner_m2 = shape.area_m2(volume_l, 0.0)

    def swollen_l(self, p_mpa: float) -> float:
        """The volume at this pressure."""
        return self.volume_l + self.swelling_l_per_mpa * (p_mpa - AIR_MPA)

    def at_rest(self, blend: Blend, p_mpa: float, t_k: float) -> VesselState:
        """The cylinder with its gas and wall at one temperature."""
        mass_g = blend.density_g_l(p_mpa, t_k) * self.swollen_l(p_mpa)
        wall_k = [t_k] * len(self.node_j_k)
        return VesselState(
            blend.hydrogen * mass_g, blend.nitrogen * mass_g, blend.air * mass_g, p_mpa, t_k, 0.0, *wall_k
        )

    def step(
        self,
        state: VesselState,
        dt_s: float,
        ambient_k: float,
        in_g: float = 0.0,
        inflow: Blend = GASES["hydrogen"],
        inflow_j_g: float = 0.0,
        out_g: float = 0.0,
    ) -> VesselState:
        """The state after `dt_s`, in which `in_g` enters with the enthalpy `inflow_j_g` and `out_g` leaves.

        The gas and the wall are solved together and implicitly, so no step is too long to be stable.
        """
        was_g, blend = state.mass_g, state.blend
        if min(dt_s, in_g, out_g) < 0 or out_g >= was_g + in_g:
            raise ValueError(f"A cylinder with {was_g} g cannot take {in_g} g and give {out_g} g in {dt_s} s.")
        was_l = self.swollen_l(state.p_mpa)
        was = blend.properties(was_g / was_l, state.gas_k, state.p_mpa)

        # About half of the outflow leaves before the inflow mixes in, and the rest leaves at the end of the step.
        early_g = out_g * was_g / (2 * was_g + out_g)
        late_g = out_g - early_g
        kept = 1 - late_g / (was_g - early_g + in_g)
        masses_g = [
            (own_g - early_g * own + in_g * added) * kept
            for own_g, own, added in zip(state[:3], blend, inflow, strict=True)
        ]
        mass_g = sum(masses_g)
        energy_j = (was_g - early_g) * was.energy_j_g - early_g * 1000 * was.p_mpa * was_l / was_g + in_g * inflow_j_g

        film_j_k = dt_s * self._film_w_k(state, blend, was, was_g / was_l, in_g / dt_s if dt_s else 0.0)
        behind = self._behind_nodes(state.wall_k, dt_s, ambient_k)
        wall_j_k, wall_k = behind[0]
        contact_j_k = film_j_k * wall_j_k / (film_j_k + wall_j_k)
        p_mpa, gas_k = self._balance(
            state, was, Blend.by_mass(*masses_g), mass_g, late_g, energy_j, contact_j_k, wall_k
        )

        nodes_k, inside_k, link_j_k = [], gas_k, film_j_k
        for (behind_j_k, behind_k), outward_w_k in zip(behind, self._outward_w_k, strict=True):
            inside_k = behind_k + (inside_k - behind_k) * link_j_k / (link_j_k + behind_j_k)
            nodes_k.append(inside_k)
            link_j_k = outward_w_k * dt_s
        uneven_k = self._uneven_k(state.uneven_k, dt_s, (in_g + out_g) / mass_g)
        return VesselState._make((*masses_g, p_mpa, gas_k, uneven_k, *nodes_k))

    def _film_w_k(self, state: VesselState, blend: Blend, gas: Properties, density_g_l: float, in_g_s: float) -> float:
        """The conductance from gas to liner, by Woodfield and Monde: Nu = 0.56 Re^0.67 + 0.104 Ra^0.352."""
        bore_m = self.geometry.bore_m
        pa_s, w_m_k = blend.transport(density_g_l, state.gas_k)
        expansion_per_k = gas.mpa_per_k / (density_g_l * gas.mpa_per_g_l)
        cp_j_kg_k = 1000 * (gas.cv_j_g_k + 1000 * state.gas_k * expansion_per_k * gas.mpa_per_k / density_g_l)
        buoyancy_m_s2 = GRAVITY_M_S2 * expansion_per_k * (state.gas_k - state.inner_k)
        rayleigh = abs(buoyancy_m_s2 * bore_m**3 * density_g_l**2 * cp_j_kg_k / (pa_s * w_m_k))
        reynolds = 4 * in_g_s / 1000 / (math.pi * pa_s * (self.geometry.inlet_m or bore_m))
        # Conduction alone gives a long cylinder the square of the first zero of the Bessel function J0.
        nusselt = max(0.56 * math.pow(reynolds, 0.67) + 0.104 * math.pow(rayleigh, 0.352), 5.78)
        return nusselt * w_m_k / bore_m * self._inner_m2

    def _behind_nodes(self, wall_k: tuple[float, ...], dt_s: float, ambient_k: float) -> list[tuple[float, float]]:
        """Each node and all that lies outside it, as one heat capacity and one temperature for this step.

        This is the elimination pass of Thomas's algorithm.
        """
        behind, behind_j_k, behind_k = [], math.inf, ambient_k
        for node_k, node_j_k, outward_w_k in zip(
            wall_k[::-1], self.node_j_k[::-1], self._outward_w_k[::-1], strict=True
        ):
            link_j_k = outward_w_k * dt_s
            reached_j_k = link_j_k / (1 + link_j_k / behind_j_k)
            behind_j_k = node_j_k + reached_j_k
            behind_k = node_k + (behind_k - node_k) * reached_j_k / behind_j_k
            behind.append((behind_j_k, behind_k))
        return behind[::-1]

    def _balance(
        self,
        state: VesselState,
        was: Properties,
        blend: Blend,
        mass_g: float,
        late_g: float,
        energy_j: float,
        contact_j_k: float,
        wall_k: float,
    ) -> tuple[float, float]:
        """The pressure and temperature that satisfy the first law and the swelling, by Newton's method.

        `energy_j` is shared between the gas that stays, the `late_g` that leaves, the wall and the work of swelling.
        """
        gas_k, swelling = state.gas_k, self.swelling_l_per_mpa
        volume_l = was_l = self.swollen_l(state.p_mpa)
        p_mpa = state.p_mpa + was.mpa_per_g_l * (mass_g - state.mass_g) / was_l
        for attempt in range(30):
            density_g_l = mass_g / volume_l
            p_mpa, energy_j_g, cv_j_g_k, mpa_per_k, mpa_per_g_l = blend.properties(density_g_l, gas_k, max(p_mpa, 0.0))
            work_j = 1000 * (late_g * p_mpa / density_g_l + (p_mpa + was.p_mpa) / 2 * (volume_l - was_l))
            spare_j = energy_j - (mass_g + late_g) * energy_j_g - work_j - contact_j_k * (gas_k - wall_k)
            capacity_j_k = (mass_g + late_g) * cv_j_g_k + 1000 * late_g * mpa_per_k / density_g_l + contact_j_k
            mpa_per_l, j_per_l = mpa_per_g_l * density_g_l / volume_l, 1000 * gas_k * mpa_per_k
            stiffness = 1 + swelling * mpa_per_l
            slack_l, l_per_k = (self.swollen_l(p_mpa) - volume_l) / stiffness, swelling * mpa_per_k / stiffness
            change_k = max((spare_j - j_per_l * slack_l) / (capacity_j_k + j_per_l * l_per_k), COLDEST_K - gas_k)
            change_l = slack_l + l_per_k * change_k
            if not attempt and abs(change_k) < 1e-9 and abs(p_mpa - state.p_mpa) < 1e-10 * p_mpa:
                return state.p_mpa, state.gas_k  # rounding alone must not move a cylinder at rest
            gas_k, volume_l = gas_k + change_k, volume_l + change_l
            p_mpa += mpa_per_k * change_k - mpa_per_l * change_l
            if abs(change_k) < 0.01 and abs(change_l) < 1e-5 * volume_l:
                break  # what the last correction leaves is of the order of its square
        return p_mpa, gas_k

    def _uneven_k(self, uneven_k: float, dt_s: float, moved_share: float) -> float:
        """The thermometer's departure from the mean, which builds while gas moves and fades at rest."""
        if moved_share:
            return uneven_k - (self.stratification_k - uneven_k) * math.expm1(-moved_share / UNEVEN_SHARE)
        return uneven_k * math.exp(-dt_s / UNEVEN_FADE_S)
