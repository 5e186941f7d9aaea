"""Bags, metrics, replay and reports."""

from .toolkits import use_own_toolkits

use_own_toolkits()
