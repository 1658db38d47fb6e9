from .arteries.linear import LinearArtery
from .arteries.nonlinear import NonlinearArtery
from .arteries.table import read_tree
from .arteries.tree import ArterialTree
from .arteries.wall import thin_wall
from .arteries.womersley import WomersleyArtery, WomersleyTree
from .blood.beds import VascularBed
from .blood.elements import Compliance, Inertance, Resistance
from .blood.gravity import BloodColumn, Gait, TiltTable
from .blood.ports import BloodPort, Conduit, Store, in_series
from .blood.sources import FlowSource, PressureSource
from .blood.stenosis import Stenosis
from .blood.valves import CheckValve, Valve
from .blood.veins import CollapsibleVein, MusclePump, VenaCava, Waterfall
from .blood.vessels import CapillaryBed, ElasticVessel
from .blood.windkessels import Compartment, Windkessel2, Windkessel3, Windkessel4
from .bodies.bcg import BCGBody
from .bodies.exercise import ExerciseBody
from .bodies.four_chamber import FourChamber
from .bodies.pwv import PWVBody
from .bodies.pwv.ejection import Ejection
from .bodies.rsa import RSABody
from .bodies.walking import WalkingBody
from .control.autonomic import SympatheticOutflow, VagalOutflow
from .control.local import CerebralCO2Regulation, CO2Regulation, OxygenRegulation
from .control.metabolism import Metabolism
from .control.receptors import Baroreceptor, Chemoreceptor, StretchReceptor
from .control.set_point import ReflexFactor, SetPointSensor
from .control.signals import CycleMeans, Effector, Lag
from .heart.activation import Activation, CosineActivation, DoubleHillActivation, SineSquaredActivation
from .heart.chambers import Chamber, EjectingVentricle, ExponentialChamber, LoadedChamber
from .heart.interaction import Pericardium, Septum
from .heart.kick import KickPump
from .heart.pacing import Pacemaker, SinusNode, SpikeTrain
from .heart.valves import DiodeValve, DynamicValve, OrificeValve, SmoothValve
from .imported import read_cellml, read_svzerod
from .lungs.breath import Breath
from .lungs.breathing import Breathing
from .lungs.controller import BreathController, VentilationDemand
from .lungs.free_breath import FreeBreath
from .lungs.gas_exchange import AlveolarGas, ArterialTransit, BrainCO2, DeadSpace, Dissociation, TissueGas
from .lungs.mechanics import AirPort, AirSource, Lung
from .lungs.muscles import RespiratoryMuscles, RespiratoryPump
from .lungs.work import WorkOfBreathing

__all__ = [
    "Activation",
    "AirPort",
    "AirSource",
    "AlveolarGas",
    "ArterialTransit",
    "ArterialTree",
    "BCGBody",
    "Baroreceptor",
    "BloodColumn",
    "BloodPort",
    "BrainCO2",
    "Breath",
    "BreathController",
    "Breathing",
    "CO2Regulation",
    "CapillaryBed",
    "CerebralCO2Regulation",
    "Chamber",
    "CheckValve",
    "Chemoreceptor",
    "CollapsibleVein",
    "Compartment",
    "Compliance",
    "Conduit",
    "CosineActivation",
    "CycleMeans",
    "DeadSpace",
    "DiodeValve",
    "Dissociation",
    "DoubleHillActivation",
    "DynamicValve",
    "Effector",
    "EjectingVentricle",
    "Ejection",
    "ElasticVessel",
    "ExerciseBody",
    "ExponentialChamber",
    "FlowSource",
    "FourChamber",
    "FreeBreath",
    "Gait",
    "Inertance",
    "KickPump",
    "Lag",
    "LinearArtery",
    "LoadedChamber",
    "Lung",
    "Metabolism",
    "MusclePump",
    "NonlinearArtery",
    "OrificeValve",
    "OxygenRegulation",
    "PWVBody",
    "Pacemaker",
    "Pericardium",
    "PressureSource",
    "RSABody",
    "ReflexFactor",
    "Resistance",
    "RespiratoryMuscles",
    "RespiratoryPump",
    "Septum",
    "SetPointSensor",
    "SineSquaredActivation",
    "SinusNode",
    "SmoothValve",
    "SpikeTrain",
    "Stenosis",
    "Store",
    "StretchReceptor",
    "SympatheticOutflow",
    "TiltTable",
    "TissueGas",
    "VagalOutflow",
    "Valve",
    "VascularBed",
    "VenaCava",
    "VentilationDemand",
    "WalkingBody",
    "Waterfall",
    "Windkessel2",
    "Windkessel3",
    "Windkessel4",
    "WomersleyArtery",
    "WomersleyTree",
    "WorkOfBreathing",
    "in_series",
    "read_cellml",
    "read_svzerod",
    "read_tree",
    "thin_wall",
]
