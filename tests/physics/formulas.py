"""The list of public formulas, and the marks by which a test says which of them it gives a check value."""

import inspect

from fluxkit import physics


def public_formulas():
    """Functions, methods and properties by name, as in `air.air_density` or `similarity.Family.phi_m`."""
    found = {}
    for module_name in physics.__all__:
        module = getattr(physics, module_name)
        for name, member in vars(module).items():
            if name.startswith("_") or getattr(member, "__module__", None) != module.__name__:
                continue
            if inspect.isclass(member):
                for key, method in vars(member).items():
                    if not key.startswith("_") and (inspect.isroutine(method) or isinstance(method, property)):
                        found[f"{module_name}.{name}.{key}"] = method
            elif callable(member):
                found[f"{module_name}.{name}"] = member
    return found


def _mark(basis):
    def checks(*formulas):
        def record(test):
            test.basis, test.formulas = basis, formulas
            return test

        return record

    return checks


#: The expected value stands in a publication, or is the answer to a problem set in one.
printed = _mark("printed")
#: It is the output of another program.
peer = _mark("peer")
#: It is reached by another route: a simulation, a defining integral or a limit.
derived = _mark("derived")
