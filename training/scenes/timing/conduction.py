"""When the atria and the ventricles beat, in each rhythm. Times are in seconds.

A rhythm is a function that goes on from the heart's last beat until a time, and is listed in
`courses.RHYTHMS`. It says of each beat which rhythms a reader may see there.
"""

from training.scenes.timing.heart import LEAST_ASYSTOLE_S, SINUS, Heart, Names, PWave, Span


def sinus(heart: Heart, until: float) -> None:
    """With the ectopy that is no rhythm of its own: single beats, couplets, bigeminy."""
    dice, kind = heart.dice, heart.ectopy
    period, share = dice.choice([0, 0, 0, 0, 1, 1, 2, 3]), dice.log_uniform(0.03, 0.35)
    coupling = dice.uniform(0.48, 0.85) * min(heart.rr**-0.5, 1.05)
    scatter, count, shape = dice.log_uniform(0.01, 0.13), 0, "usual"
    while heart.now < until:
        if kind == "sick sinus":
            _salvo_and_pause(heart, coupling)
        if kind == "bundle branch block" and dice.odds(0.15):
            shape = "aberrant" if shape == "usual" else "usual"
        heart.conduct(heart.sinus_interval(), SINUS, shape)
        count += 1
        period = period if dice.odds(0.96) else dice.choice([0, 1, 2])
        if heart.now > until - heart.rr or not (count >= period if period else dice.odds(share)):
            continue
        count, rr = 0, heart.sinus_interval()
        early = max(min(coupling * dice.gauss(1, scatter), 0.92) * rr, 0.3)
        match dice.choice(["PAC", "PVC"]) if kind == "both" else kind:
            case "PAC":
                for _ in range(2 if dice.odds(0.15) else 1):
                    wide = "aberrant" if early < 0.55 and dice.odds(0.2) else "usual"
                    heart.conduct(early, SINUS, wide, dice.choice(["ectopic", "other ectopic"]))
                heart.now += rr * dice.uniform(0, 0.3)
            case "blocked PAC":
                heart.now += min(early, dice.uniform(0.33, 0.5), 0.65 * rr)
                heart.p_waves.append(PWave(heart.now - heart.pr, "ectopic", True))
                heart.now += rr * dice.uniform(0, 0.2)
            case "PVC":
                _pvc(heart, early, rr)
            case "arrest" if not period:
                heart.rest(rr * dice.uniform(0.3, 1.3))
                if dice.odds(0.4):
                    heart.beat(rr, SINUS, *dice.choice([("usual", "S"), ("ventricular", "V")]))


def _salvo_and_pause(heart: Heart, coupling: float) -> None:
    dice, count = heart.dice, heart.dice.choice([1, 1, 2, 2, 3, 5])
    names = SINUS + ("ectopic_atrial", "supraventricular") * (count > 2)
    for _ in range(count):
        heart.conduct(max(coupling * heart.rr, 0.4) * dice.gauss(1, 0.03), names, p_shape="ectopic")
    heart.rest(heart.rr * dice.uniform(0.2, 1.6))


def _pvc(heart: Heart, early: float, rr: float) -> None:
    dice, before = heart.dice, heart.now
    for nth in range(2 if dice.odds(0.17) else 1):
        shape = "other ventricular" if dice.odds(0.2) else "ventricular"
        heart.beat(early * (dice.uniform(0.7, 1.1) if nth else 1), SINUS, shape, "V")
    if rr > 0.85 and heart.now - before < 0.55 * rr and dice.odds(0.5):  # interpolated
        heart.p_waves.append(PWave(before + rr - heart.pr, "sinus"))
        heart.beat(before + rr + dice.uniform(0, 0.08) - heart.now, SINUS)
        heart.now = before + rr
    else:
        heart.now = heart.pr + heart.march(before - heart.pr, heart.now + 0.3)


def af(heart: Heart, until: float) -> None:
    dice, start, names = heart.dice, heart.now, ("af",)
    rr = dice.log_uniform(0.33, 1.0) if dice.odds(0.83) else dice.log_uniform(1, 2.1)
    if heart.waves:  # it goes on as it was
        rr = heart.af_rr
    elif heart.beats:
        rr = min(rr, max(1.1 * heart.rr, 0.5))
    heart.af_rr = rr
    spread, wide = dice.uniform(0.7, 1.15), dice.choice([0, 0, 0, 0.04, 0.15])
    is_aberrant = rr < 0.55 and dice.odds(0.1)  # a bundle branch cannot follow the rate
    for share in dice.choice(heart.timings.fibrillation):
        interval = max(rr * share**spread, 0.26)
        if dice.odds(0.003):  # the fibrillatory waves go on through a pause
            interval = dice.log_uniform(2, 20)
            heart.beatless.append((heart.now + 2, heart.now + interval, ("af", "asystole")))
            heart.beat(interval, names)
        elif is_aberrant and interval < 1.3 * rr:
            heart.beat(interval, (*names, "~ventricular"), "aberrant")
        elif dice.odds(wide):
            heart.beat(min(interval, 0.55), names, *dice.choice(_WIDE_IN_AF))
        else:
            heart.beat(interval, names)
        if heart.now > until:
            break
    heart.waves.append(Span(start + 0.2, heart.now, "af"))


def af_paroxysm(heart: Heart, until: float) -> None:
    af(heart, until)
    _recover(heart)


_WIDE_IN_AF = [("aberrant", "N"), ("ventricular", "V"), ("ventricular", "V")]


_FLUTTER_RATIOS = [
    *([2], [2], [2], [3], [4], [4]),
    *([2, 2, 2, 3, 4], [2] * 9 + [3], [2, 3, 4], [3, 4, 4, 5, 6]),
]


def flutter(heart: Heart, until: float) -> None:
    dice, start = heart.dice, heart.now + 0.3
    period = heart.flutter_period = dice.triangular(0.165, 0.31, 0.21)
    ratios, changes = dice.choice(_FLUTTER_RATIOS), dice.choice([0, 0.04])
    wave, delay, scatter = start, dice.uniform(0, period), dice.log_uniform(0.001, 0.02)
    late = 0.0
    while heart.now < until:
        ratios = dice.choice(_FLUTTER_RATIOS) if dice.odds(changes) else ratios
        names = ("flutter",) if len(ratios) == 1 else ("flutter", "~af")
        ratio = dice.choice(ratios)
        wave += ratio * period
        if len(ratios) > 1:  # the AV node tires over short cycles
            late = min(late + dice.uniform(0, 0.04), 0.12) if ratio == 2 else 0.0
        interval = wave + delay + late + dice.gauss(0, scatter) - 0.012 * ratio - heart.now
        if not (ratio > 2 and interval < 0.9 and heart.stray_pvc(interval, names)):
            heart.beat(interval, names)
    heart.waves.append(Span(start, heart.now, "flutter"))
    _recover(heart)


def supraventricular(heart: Heart, until: float) -> None:
    """Atrial tachycardia, or re-entry through the AV node."""
    dice, is_sustained = heart.dice, not heart.beats
    rr = dice.uniform(0.26, 0.47 if is_sustained else min(0.6, max(0.75 * heart.rr, 0.3)))
    is_atrial = dice.odds(0.3 if is_sustained else 0.7)
    names: Names = ("supraventricular",)
    scatter = dice.log_uniform(0.005, 0.14 if is_atrial and until - heart.now < 9 else 0.025)
    wide = dice.weighted({0: 12, 1: 1, 2: 0.6, 3: 0.3, 999: 1.2})
    warm_up, drift = dice.uniform(0, 0.3), dice.gauss(0.003, 0.008) * (not is_sustained)
    p_after, count = dice.choice([None, dice.uniform(0.03, 0.16)]), 0
    while heart.now < until or count < 4:
        stretch = 1 + warm_up * 0.5**count + drift * min(count, 15)
        interval = min(max(rr * stretch * dice.gauss(1, scatter), 0.24), 0.85 * max(heart.rr, 0.55))
        shape = "aberrant" if count < wide else "usual"
        names += ("~ventricular",) * (wide > 3 and not count)
        if is_atrial or not count:
            heart.conduct(interval, names, shape, "ectopic")
        else:
            heart.beat(interval, names, shape, "S")
            if p_after:
                heart.p_waves.append(PWave(heart.now + p_after, "retrograde"))
        count += 1
    _recover(heart)


def ectopic_atrial(heart: Heart, until: float) -> None:
    """Little but a change of P wave tells it from sinus rhythm, so it is kept short."""
    dice, until, names = heart.dice, min(until, heart.now + 20), ("ectopic_atrial",)
    is_gradual = dice.odds(0.4)  # the two pacemakers have about the same rate, and fuse
    faster = dice.uniform(0.55, 0.9) if dice.odds(0.85) else dice.uniform(1, 1.3)
    rr = max(heart.rr * (dice.uniform(0.92, 1.1) if is_gradual else faster), 0.58)
    pr, heart.pr = heart.pr, max(heart.pr + dice.uniform(-0.05, 0.01), 0.11)
    interval, count, scatter = rr * dice.uniform(0.85, 1.15), 0, dice.log_uniform(0.008, 0.07)
    while heart.now < until or count < 4:
        if is_gradual and count > 3 and heart.now > until - rr:
            heart.conduct(interval, names + SINUS, p_shape="fused")
        else:
            heart.conduct(interval, names, p_shape="ectopic")
        interval, count = rr * dice.gauss(1 + 0.003 * count, scatter), count + 1
    heart.pr = pr
    heart.now += heart.rr * dice.uniform(0, 0.4) * (rr < heart.rr and not is_gradual)


def junctional(heart: Heart, until: float) -> None:
    dice, names, before = heart.dice, ("junctional",), heart.now
    style = dice.weighted({"none": 5, "before": 1.5, "after": 2, "dissociated": 2})
    ratio = dice.uniform(1.03, 1.7) if dice.odds(0.7) else dice.uniform(0.7, 1.03)
    rr = heart.rr * (dice.uniform(0.92, 1.0) if style == "dissociated" else ratio)
    rr, scatter = min(max(rr, 0.6), 2.3), dice.log_uniform(0.003, 0.03)
    captures = dice.choice([0, 0, 0, 0.25, 0.9]) * (rr > 1.1)
    p_at = {"before": -dice.uniform(0.05, 0.095), "after": dice.uniform(0.07, 0.19)}.get(style)
    interval, count, slip = rr * dice.uniform(0.97, 1.2), 0, dice.uniform(-0.05, 0.1)
    shape = "fusion" if dice.odds(0.12) else "usual"
    while heart.now < until or count < 3:
        heart.beat(interval, names, shape, "S")
        if p_at:
            heart.p_waves.append(PWave(heart.now + p_at, "retrograde"))
        elif style == "dissociated":  # the sinus P wave slides into the QRS complex, and out again
            inside = min((heart.now - before) / 2.5, max(until - heart.now, 0) / 2 + 0.4, 1)
            heart.p_waves.append(PWave(heart.now + slip * inside - 0.1 * (1 - inside), "sinus"))
        if dice.odds(captures):  # a stray P wave, or an echo, is conducted
            early = dice.uniform(0.55, 0.62 if captures > 0.5 else 0.7 * rr)
            heart.conduct(early, names, p_shape="sinus" if p_at is None else "retrograde")
        else:
            heart.stray_pvc(rr, names)
        interval, count = rr * dice.gauss(1, scatter), count + 1
    heart.now -= dice.uniform(0, 0.25) * heart.rr * dice.odds(0.5)


def wenckebach(heart: Heart, until: float) -> None:
    dice, names = heart.dice, ("wenckebach",)
    usual, rise = dice.choice([2, 2, 3, 3, 4, 5, 7]), dice.log_uniform(0.05, 0.28)
    p, curve, vagal = heart.now - heart.pr, dice.uniform(0.5, 1.5), dice.odds(0.25)
    shortest = heart.pr - dice.uniform(0, 0.06) * (heart.pr > 0.2)
    rise, pr = min(rise, max(heart.rr - shortest - 0.15, 0.06)), heart.pr
    heart.rename(1, names)
    while True:
        count = max(usual + dice.choice([0, 0, 0, -1, 1, 2]), 2)
        for nth in range(1, count):
            p += heart.sinus_interval()
            heart.p_waves.append(PWave(p, "sinus"))
            late = pr + rise * (nth / (count - 1)) ** curve * dice.gauss(1, 0.06)
            heart.beat(p + late - heart.now, names + SINUS * (count - nth > 2))
        for nth in range(2 if dice.odds(0.12) else 1):  # a second drop makes one cycle of 2:1
            p += heart.sinus_interval() * (dice.uniform(1, 1.35) if vagal else 1)
            heart.p_waves.append(PWave(p, "sinus", True))
            p += heart.sinus_interval() * (dice.uniform(1, 1.2) if vagal else 1)
            heart.p_waves.append(PWave(p, "sinus"))
            heart.beat(p + shortest - heart.now, names + ("second_degree_block",) * nth)
        pr = shortest
        if heart.now > until:
            return


def second_degree_block(heart: Heart, until: float) -> None:
    """Mobitz II, 2:1 and high grade: the PR interval stays as it is."""
    dice, names = heart.dice, ("second_degree_block",)
    drops = dice.weighted({(1,): 6, (1, 1, 1, 0): 1.5, (1, 0, 0): 1.3, (2,): 1.5, (1, 2, 3): 1.5})
    phasic, p, dropped = dice.uniform(0, 0.05), heart.now - heart.pr, 0
    slowing = dice.uniform(1, 1.3) if dice.odds(0.3) else 1  # the vagus slows the atria too
    heart.rename(1, names)
    while heart.now < until or not dropped:
        count = dice.choice(drops)
        for nth in range(count + 1):  # the interval that holds a QRS complex is the shorter
            p += slowing * heart.sinus_interval() * (1 + phasic * (1 if nth else -1))
            heart.p_waves.append(PWave(p, "sinus", nth < count))
        heart.beat(p + heart.pr - heart.now, names + SINUS * (not count))
        dropped += count


def complete_block(heart: Heart, until: float) -> None:
    dice, names, p = heart.dice, ("complete_block",), heart.now - heart.pr
    rr, scatter = dice.uniform(max(1.25 * heart.rr, 1.0), 2.6), dice.log_uniform(0.002, 0.03)
    shape, label = dice.choice([("usual", "S"), ("usual", "S"), ("ventricular", "V")])
    start, captures, count = heart.now, dice.odds(0.15), 0
    while heart.now < until or count < 2:
        heart.beat(rr * dice.gauss(1, scatter), names, shape, label)
        if captures and dice.odds(0.2):
            heart.beat(rr * dice.uniform(0.45, 0.8), names, *dice.choice(_WIDE_IN_AF))
        count += 1
    heart.beatless.append((start + heart.rr, heart.now, names))
    heart.now = heart.pr + heart.march(p, heart.now + 0.3, is_blocked=True)


def standstill(heart: Heart, until: float) -> None:
    """The P waves go on, and no beat escapes."""
    start = heart.now
    until = max(until, start + 3.2 * heart.rr)
    heart.now = heart.pr + heart.march(start - heart.pr, until, is_blocked=True)
    names = ("complete_block", "second_degree_block")[: 1 + (heart.now - start < 5)]
    heart.beatless.append((start + 0.5, heart.now + 0.3, names))


def ventricular(heart: Heart, until: float, rr: float | None = None) -> None:
    """Ventricular tachycardia. A bidirectional one has two forms in turn, like a bigeminy."""
    dice, before, count = heart.dice, heart.now, 0
    is_bidirectional = rr is None and until - before > 3 and dice.odds(0.2)
    rr = rr or dice.uniform(0.33 if is_bidirectional else 0.23, 0.6 if heart.beats else 0.45)
    names = ("ventricular",) + ("vf",) * (rr < 0.26)
    scatter = dice.uniform(0.05, 0.25) if dice.odds(0.5) else dice.log_uniform(0.004, 0.05)
    scatter *= 1 if until - before < 10 else 0.2  # a long run settles
    changes, shape = dice.choice([0, 0, 0, 0.1, 0.4]), "ventricular"
    if is_bidirectional:
        changes, scatter = dice.choice([1, 0.93]), dice.log_uniform(0.008, 0.05)
    interval = max(rr, heart.rr * dice.uniform(0.5, 0.95))
    if interval > 0.8 * heart.rr and dice.odds(0.4):
        heart.conduct(0.97 * heart.rr, names + SINUS, "fusion")
        before, interval = heart.now, rr
    while heart.now < until or count < 3:
        if dice.odds(changes):
            shape = "other ventricular" if shape == "ventricular" else "ventricular"
        heart.beat(interval, names, shape, "V")
        at_an_end = 1 + 2 * scatter * (count == 0 or heart.now > until - rr) * dice.random()
        interval, count = max(rr * at_an_end * dice.lognormvariate(0, scatter), 0.2), count + 1
    if dice.odds(0.5):
        heart.now = heart.pr + heart.march(before - heart.pr, heart.now + 0.3)
    else:
        _recover(heart)


def idioventricular(heart: Heart, until: float) -> None:
    ventricular(heart, until, min(max(heart.rr * heart.dice.uniform(0.65, 1.35), 0.62), 1.9))


def vf(heart: Heart, until: float) -> None:
    if heart.dice.odds(0.35):
        _polymorphic(heart, until)
        return
    if heart.beats and heart.dice.odds(0.5):
        ventricular(heart, heart.now + heart.dice.uniform(0.5, 3), heart.dice.uniform(0.22, 0.33))
        heart.rename(3, ("vf",))
    start = heart.beats[-1].time + 0.25 if heart.beats else heart.now
    heart.now = max(until, heart.now + 3)
    heart.waves.append(Span(start, heart.now, "vf"))
    heart.beatless.append((start, heart.now, ("vf",)))
    heart.rest(heart.dice.log_uniform(0.1, 12))


def _polymorphic(heart: Heart, until: float) -> None:
    """Ventricular flutter and coarse fibrillation, in which complexes run into one another."""
    dice, shape, until = heart.dice, "ventricular", max(until, heart.now + 3)
    rr, scatter = dice.uniform(0.16, 0.26), dice.log_uniform(0.02, 0.2)
    while heart.now < until:
        if dice.odds(2 * scatter):
            shape = "other ventricular" if shape == "ventricular" else "ventricular"
        heart.beat(max(rr * dice.gauss(1, scatter), 0.12), ("vf",), shape, "V")
    heart.rest(dice.log_uniform(0.1, 12))


def paced(heart: Heart, until: float) -> None:
    """The ventricles are paced: at a fixed rate, after each P wave, or after paced atria."""
    names, start, mode, count = ("paced",), heart.now, heart.pacing, 0
    while heart.now < until or count < 3:
        rr = heart.sinus_interval() if mode == "tracking" else heart.paced_rr
        heart.beat(rr, names, "paced", "Q")
        heart.stimuli += [heart.now - STIMULUS_S, *[heart.now - 0.26] * (mode == "both")]
        if mode != "fixed":
            shape = "sinus" if mode == "tracking" else "paced"
            heart.p_waves.append(PWave(heart.now - 0.22, shape))
        heart.stray_pvc(rr, names)
        count += 1
    if mode == "fixed" and heart.dice.odds(0.5):
        heart.march(start - heart.pr, heart.now)


STIMULUS_S = 0.075  # before the middle of the QRS complex


def without_capture(heart: Heart, until: float) -> None:
    """The pacemaker goes on, and the ventricles do not answer."""
    start = heart.now - STIMULUS_S
    (standstill if heart.dice.odds(0.5) else asystole)(heart, until)
    count = int((heart.now - start) / heart.paced_rr)
    heart.stimuli += [start + nth * heart.paced_rr for nth in range(1, count + 1)]


def asystole(heart: Heart, until: float) -> None:
    heart.rest(max(until - heart.now, LEAST_ASYSTOLE_S))


def _recover(heart: Heart) -> None:
    """The sinus node is slow to start again after a fast rhythm."""
    dice = heart.dice
    heart.rest(dice.uniform(0, 0.5) * heart.rr if dice.odds(0.93) else dice.uniform(0.8, 4))
