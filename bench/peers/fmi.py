"""FMPy's co-simulation steps, with an input set and an output read in each."""

import math
import time

from fmpy import extract, instantiate_fmu, read_model_description
from serve import serve


def step(file, folder, input, output, seconds, count, spells):
    description = read_model_description(file)
    references = {variable.name: [variable.valueReference] for variable in description.modelVariables}
    fmu = instantiate_fmu(extract(file, folder), description, "CoSimulation")
    fmu.setupExperiment()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    written, read = references[input], references[output]
    times = []
    for spell in range(spells):
        began = time.perf_counter()
        for k in range(spell * count, (spell + 1) * count):
            fmu.setReal(written, [4 + math.sin(k * seconds)])
            fmu.doStep(k * seconds, seconds)
            [last] = fmu.getReal(read)
        times.append(time.perf_counter() - began)
    return {"seconds": times, "last": last}


serve(step)
