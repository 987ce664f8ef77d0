// Experiment files, --set, and the reading of keys. A first line that starts with '!' is an assignment.
#include "experiment/experiment.hpp"

#include "target.hpp"

void read_input(const std::string& bytes) {
  using namespace fewbits;
  const std::size_t start = bytes.starts_with('!') ? std::min(bytes.find('\n'), bytes.size()) : 0;
  Experiment experiment = Experiment::from_toml(bytes.substr(start));
  if (start > 0) experiment.set(bytes.substr(1, start - 1));
  insist(!to_json(experiment.data().root).empty());
  Section section(experiment.data().root["problem"], "experiment", "[problem]");
  section.choice("kind", {"mpc", "consensus"}, true);
  section.integer_or("bits", 8, 1, 52, {"exact"});
  section.real("l2", 0, kNotNegative);
  section.flag("resample", false);
  section.finish();
  insist(!to_toml(section.filled()).empty());
}
