#include <fewbits/fewbits.hpp>
#include <iostream>

int main() {
  auto experiment = fewbits::Experiment::from_toml(R"(
    network = {kind = "ring", nodes = 8}
    problem = {kind = "coupled-regression", l1 = 0.1, l2 = 0.1}
    method = {name = "refined-svrg", steps = 20}
  )");
  const fewbits::Results results = fewbits::verify(experiment.set("method.bits=[6, 10]"));
  for (const fewbits::Case& each : results.cases)
    std::cout << each.name << ": gap " << each.curve("gap").mean.back() << '\n';
  try {
    fewbits::run(experiment.set("method.bitz=1"));
  } catch (const fewbits::InputError& error) {
    std::cout << "refused as it should be: " << error.what() << '\n';
    return results.cases.size() == 2 && !results.violated() ? 0 : 1;
  }
  return 1;
}
