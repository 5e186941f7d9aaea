"""What the drives across hosts share. They run on the world's host, and test_two_hosts.py makes the hosts."""

import subprocess
import time
from contextlib import contextmanager

from std_msgs.msg import Float64MultiArray

from rmpc_au_cacc.analysis.truth import Truth
from rmpc_au_cacc.ros.sim.session import started

ADDRESSES = "10.77.0.2", "10.77.0.3"


def on(host):
    return ["ip", "netns", "exec", host]


def nft(host, rules):
    command = [*on(host), "nft", "-f", "-"]
    return subprocess.run(command, input=rules, stdout=subprocess.PIPE, text=True, check=True).stdout


def table(name, hook, rule):
    return f"table ip {name} {{\n chain packets {{\n type filter hook {hook} priority 0\n {rule}\n }}\n}}\n"


class Track:
    """`hosts` are the two vehicles'. `processes` has, by name, each one and the command that puts it on its host."""

    def __init__(self, bench, hosts, processes, truth="sim/truth"):
        self.bench, self.hosts, self.processes, self.nodes = bench, hosts, processes, {}
        self.truths = bench.collect(Float64MultiArray, truth, lambda message: Truth(*message.data))
        for name in processes:
            self.start(name)

    def start(self, name):
        process, prefix = self.processes[name]
        self.nodes[name] = self.bench.enter_context(started(process, self.bench.namespace, self.bench.log, prefix))

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.bench.until(lambda: time.monotonic() > end)

    def guaranteed(self):
        """Wait until it follows with the guarantee again."""
        steps, seen = self.bench.steps, len(self.bench.steps)
        self.bench.until(
            lambda: any(s["decision"]["mode"] == "follow" and s["decision"]["guaranteed"] for s in steps[seen:])
        )

    def close_behind(self, gap):
        """And moving, since a follower at rest cannot show that the next fault makes it brake."""
        self.guaranteed()
        self.bench.until(lambda: self.truths[-1].gap < gap and self.truths[-1].ego_speed > 7)

    @contextmanager
    def losing(self, percent):
        """The kernel drops this share of the packets between the two vehicles, in both directions."""
        for host, other in zip(self.hosts, reversed(ADDRESSES), strict=True):
            nft(host, table("radio", "input", f"ip saddr {other} numgen random mod 100 <= {percent - 1} drop"))
        yield
        for host in self.hosts:
            nft(host, "delete table ip radio\n")

    def drive(self, faults, gap):
        """After each fault the follower must come within `gap` again. The last word printed is the least gap."""
        for fault in faults:
            fault(self)
            self.close_behind(gap)
            print(f"recovered from {fault.__name__} by {self.truths[-1].time - self.truths[0].time:.0f} s", flush=True)
        assert not any(truth.breach for truth in self.truths)
        print(min(truth.least_gap for truth in self.truths))
