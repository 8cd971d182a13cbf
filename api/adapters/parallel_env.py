"""An arena as an environment of PettingZoo (Terry et al. 2021), for multi-agent learning."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from essaim.ecs import (
    Array,
    Binding,
    EssaimError,
    Id,
    Leaving,
    Phase,
    SwarmView,
    System,
    Table,
    WorldView,
)
from essaim.problems import Arena
from essaim.runtime.simulation import Simulation
from essaim.runtime.swarm import Swarm
from essaim.support.errors import known_name
from essaim.support.numbers import whole_number

try:
    import pettingzoo
    from gymnasium import spaces
    from gymnasium.utils import EzPickle
except ImportError as error:
    raise ImportError(
        f"ParallelEnv needs PettingZoo, which cannot be imported ({error}): "
        'pip install "essaim[rl]"'
    ) from None

from .env_spaces import Actions, Observations, Wanted, ranges_for

Reward: TypeAlias = Callable[[SwarmView, WorldView], Any]
ByAgent: TypeAlias = dict[str, Any]


class ParallelEnv(pettingzoo.ParallelEnv, EzPickle):  # type: ignore[misc]
    """An arena as PettingZoo's parallel environment, in which a step is a tick.

    `observe` names components, or any input that a rule could name. `act` names the columns that
    the policy sets in place of the recipe's own control. Either may be a dict that gives each a
    range. `reward(swarm, world)` returns a number, or one for each agent.

    `players` are the species that the policy drives, by default the first. `arena` may be a
    function of the episode's seed. Other keywords, such as `options`, are `Simulation`'s.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "essaim_v0", "render_modes": ["rgb_array"]}

    def __init__(
        self,
        arena: Arena | Callable[[int], Arena],
        species: str | Swarm | Sequence[Swarm | str],
        *,
        observe: Wanted,
        act: Wanted,
        reward: Reward,
        max_ticks: int,
        players: str | Sequence[str] | None = None,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        given: dict[str, Any] = {"observe": observe, "act": act, "reward": reward}
        given |= {"max_ticks": max_ticks, "players": players, "render_mode": render_mode}
        EzPickle.__init__(self, arena, species, **given, **settings)
        for name in settings:
            known_name(
                "setting of an environment",
                name,
                ["options", "systems", "measures", "threads", "x0"],
            )
        if not callable(reward):
            raise EssaimError(f"reward must be a function of (swarm, world), not {reward!r}")
        self.render_mode = render_mode and known_name("render_mode", render_mode, ["rgb_array"])
        self._arena, self._species, self._reward = arena, species, reward
        self._settings: dict[str, Any] = settings | {
            "max_ticks": whole_number("max_ticks", max_ticks)
        }
        self._seeds = np.random.default_rng()
        #: The current episode, to measure, plot or film.
        self.simulation = first = self._simulate(0)
        chosen = [players] if isinstance(players, str) else players or [first.swarms[0].name]
        names = [first.swarms[name].name for name in chosen]
        self._observations, self._actions = {}, {}
        for name in names:
            table = first.swarms[name]
            senses = ranges_for("observe", observe, name, names)
            self._observations[name] = Observations(senses, _view_of(table))
            self._actions[name] = Actions(ranges_for("act", act, name, names), table)
        self._begin(first)

    def _simulate(self, seed: int) -> Simulation:
        arena = self._arena(seed) if callable(self._arena) else self._arena
        if not isinstance(arena, Arena):
            raise EssaimError(f"ParallelEnv needs an Arena, not {arena!r}")
        return Simulation(arena, self._species, seed=seed, **self._settings)

    def _begin(self, simulation: Simulation) -> ByAgent:
        self.simulation = simulation
        self._teams = {
            name: _Team(simulation, name, self._observations[name], actions, self._reward)
            for name, actions in self._actions.items()
        }
        seen = {name: row for team in self._teams.values() for name, row in team.look().items()}
        self.agents: list[str] = list(seen)
        #: Every agent of this episode so far. A birth adds a name, and no name is used again.
        self.possible_agents: list[str] = list(seen)
        return seen

    def observation_space(self, agent: str) -> spaces.Box:
        return self._observations[self._species_of(agent)].space

    def action_space(self, agent: str) -> "spaces.Space[Any]":
        return self._actions[self._species_of(agent)].space

    @property
    def observation_spaces(self) -> ByAgent:
        return {agent: self.observation_space(agent) for agent in self.possible_agents}

    @property
    def action_spaces(self) -> ByAgent:
        return {agent: self.action_space(agent) for agent in self.possible_agents}

    def _species_of(self, agent: str) -> str:
        if (species := str(agent).rpartition("_")[0]) not in self._actions:
            raise EssaimError(
                f'no agent {agent!r}; they are named as "{next(iter(self._actions))}_0"'
            )
        return species

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """Begin an episode. A seed decides it, and those that follow with no seed."""
        if seed is None:
            seed = int(self._seeds.integers(2**32))
        else:
            self._seeds = np.random.default_rng(whole_number("seed", seed, least=0))
        seen = self._begin(self._simulate(seed))
        return seen, {agent: {} for agent in seen}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Run a tick. An agent with no action keeps its values, and one that dies is terminated."""
        if not self.agents:
            raise EssaimError("the episode has ended; call reset")
        if strangers := actions.keys() - set(self.agents):
            raise EssaimError(f"{min(map(str, strangers))} is not in env.agents, so it cannot act")
        for team in self._teams.values():
            team.take(actions)
        is_over = self.simulation.step().done
        teams = self._teams.values()
        living = {agent: row for team in teams for agent, row in team.look().items()}
        last_seen = {agent: row for team in teams for agent, row in team.last_seen.items()}
        rewards = {agent: each for team in teams for agent, each in team.rewards.items()}
        born = [] if is_over else [agent for agent in living if agent not in rewards]
        everyone = self.agents + born
        self.possible_agents += born
        self.agents = [] if is_over else [agent for agent in everyone if agent in living]
        return (
            {agent: living[agent] if agent in living else last_seen[agent] for agent in everyone},
            {agent: rewards.get(agent, 0.0) for agent in everyone},
            {agent: agent not in living for agent in everyone},
            {agent: is_over and agent in living for agent in everyone},
            {agent: {} for agent in everyone},
        )

    def render(self) -> Array | None:
        """With `render_mode="rgb_array"`, the arena as `plot_swarm` draws it."""
        from essaim.views import plot_swarm
        from essaim.views.axes import pixels

        return pixels(plot_swarm(self.simulation)) if self.render_mode else None


def _view_of(table: Table) -> SwarmView:
    return SwarmView(
        table, System("observe", Phase.MEASURE), Binding(table.world, table, np.uint64(0))
    )


class _Call(System):
    """A method of a team, as a system."""

    def __init__(self, method: Reward, phase: Phase, **declared: Any) -> None:
        super().__init__(method.__name__.strip("_"), phase, **declared)
        self._method = method

    def bind(self, binding: Binding) -> Callable[[], object]:
        assert binding.table is not None
        swarm, world = SwarmView(binding.table, self, binding), WorldView(self, binding)
        return lambda: self._method(swarm, world)


class _Team:
    """One species of players, in one episode."""

    def __init__(
        self,
        simulation: Simulation,
        species: str,
        observations: Observations,
        actions: Actions,
        reward: Reward,
    ) -> None:
        self._observations, self._actions, self._reward = observations, actions, reward
        self._swarm = _view_of(simulation.swarms[species])
        self._diagonal = float(np.linalg.norm(simulation.world["width"]))
        self._names: dict[int, str] = {}
        self._named = 0
        self._rows: list[int] = []
        self._columns: Mapping[Any, Array] = {}
        #: What the last tick gave those that began it, and what those that died in it last saw.
        self.rewards: ByAgent = {}
        self.last_seen: ByAgent = {}
        act = _Call(self._apply_actions, Phase.CONTROL, writes=actions.kinds)
        simulation.add_system([act, _Call(self._reward_agents, Phase.RECORD, last=True)], species)

    def look(self) -> ByAgent:
        """Each living agent's observation. The newborn get their names."""
        names, self._names = self._names, {}
        for agent_id in self._swarm[Id].tolist():
            self._names[agent_id] = names.get(agent_id) or f"{self._swarm.name}_{self._named}"
            self._named += agent_id not in names
        return self._observe()

    def _observe(self) -> ByAgent:
        rows = self._observations.of(self._swarm, self._diagonal)
        return dict(zip(self._names.values(), rows, strict=True))

    def take(self, actions: Mapping[str, Any]) -> None:
        if list(self._names) != self._swarm[Id].tolist():
            raise EssaimError(
                f"{self._swarm.name} gained or lost agents between steps; spawn and remove "
                "players in a system"
            )
        names = list(self._names.values())
        self._rows = [row for row, name in enumerate(names) if name in actions]
        self._columns = self._actions.columns(
            {names[row]: actions[names[row]] for row in self._rows}
        )

    def _apply_actions(self, swarm: SwarmView, world: WorldView) -> None:
        for kind, values in self._columns.items():
            swarm[kind][self._rows] = values.reshape(len(values), *swarm[kind].shape[1:])

    def _reward_agents(self, swarm: SwarmView, world: WorldView) -> None:
        """Take rewards and observations before the tick's deaths, so the dying get them too."""
        names = list(self._names.values())
        self.rewards, self.last_seen = {}, {}
        if not names:
            return
        given = self._reward(swarm, world)
        rewards = np.asarray(given, np.float64)
        if rewards.shape not in ((), (len(names),)) or not np.isfinite(rewards).all():
            raise EssaimError(
                f"reward must return a finite number, or one for each of the {len(names)} "
                f"{swarm.name}, not {given!r}"
            )
        self.rewards = dict(zip(names, np.broadcast_to(rewards, len(names)).tolist(), strict=True))
        if swarm[Leaving].any():
            self.last_seen = self._observe()
