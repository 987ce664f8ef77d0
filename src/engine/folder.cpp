#include "engine/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "support/fail.hpp"

namespace fewbits {
namespace {

constexpr std::array kResultFiles{"summary.json", "curves.csv", "bounds.csv", "trials.csv", "report.html"};

std::string first_change(const Value& was, const Value& is, const std::string& path) {
  if (was.is<Value::Table>() && is.is<Value::Table>()) {
    for (const Value* table : {&was, &is}) {
      for (const auto& member : table->table()) {
        const std::string& key = member.first;
        if (path.empty() && key == "trials") continue;
        std::string change = first_change(was[key], is[key], path.empty() ? key : fmt::format("{}.{}", path, key));
        if (!change.empty()) return change;
      }
    }
    return {};
  }
  if (!was.list().empty() && was.list()[0].is<Value::Table>()) {
    if (was.list().size() != is.list().size())
      return fmt::format("there were {} [[{}]] tables, not {}", was.list().size(), path, is.list().size());
    for (std::size_t i = 0; i < was.list().size(); ++i) {
      std::string change = first_change(was.list()[i], is.list()[i], fmt::format("{}[{}]", path, i + 1));
      if (!change.empty()) return change;
    }
    return {};
  }
  return to_json(was) == to_json(is)
             ? ""
             : fmt::format("{} was {}, not {}", path, to_json(was).substr(0, 80), to_json(is).substr(0, 80));
}

/// An experiment as an earlier release stored it, with the defaults of the keys that have come since.
Value with_later_defaults(Value experiment) {
  if (experiment.find("bound") == nullptr) return experiment;
  for (Value& bound : experiment.at("bound").as<Value::List>()) {
    if (bound.find("relation") == nullptr) bound.set("relation", "<=");
  }
  return experiment;
}

}  // namespace

FolderLock::FolderLock(const Path& folder) {
  if (folder.empty()) return;
  std::error_code error;
  create_directories(folder, error);
  if (error == std::errc::not_a_directory || error == std::errc::file_exists)
    fail({folder.string()}, "a file is in the way of this folder; choose another --out");
  descriptor_ = open((folder / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0)
    throw MachineError(fmt::format("{}: cannot be written: {}. Choose another --out", folder.string(),
                                   error ? error.message() : std::strerror(errno)));
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 &&
      errno == EWOULDBLOCK) {  // a file system without locks is let through
    close(descriptor_);
    fail({folder.parent_path().string()},
         "another run is writing to this folder; wait for it, or choose another --out");
  }
}

FolderLock::~FolderLock() {
  if (descriptor_ >= 0) close(descriptor_);
}

bool holds_results(const Path& out) {
  std::error_code error;
  return !out.empty() &&
         (exists(checkpoint_folder(out) / "run", error) ||
          std::ranges::any_of(kResultFiles, [&](const char* name) { return exists(out / name, error); }));
}

void check_overwrite(const Options& options) {
  if (options.resume && options.force) fail({"--resume"}, "cannot go with --force; choose to continue or to replace");
  if (!holds_results(options.out) || options.force) return;
  if (!options.resume)
    fail({options.out.string()},
         "already holds results; add --resume to continue them, --force to replace them, or choose another --out");
  std::error_code error;
  if (!exists(checkpoint_folder(options.out) / "run", error))
    fail({options.out.string()}, "holds results but no checkpoint to resume from; use --force to replace them");
}

void clear_results(const Path& out) {
  if (out.empty()) return;
  std::error_code error;
  for (const char* name : kResultFiles) remove(out / name, error);
  remove(checkpoint_folder(out) / "run", error);  // first, since tallies count only beside it
  for (const auto& entry : std::filesystem::directory_iterator(checkpoint_folder(out), error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with("case-") || name.starts_with("rank-") || name.starts_with("batch") ||
        name.starts_with("pilots"))
      remove_all(entry.path(), error);
  }
}

std::string find_difference(const Value& run, const Value& other) {
  if (std::string change =
          first_change(with_later_defaults(run["experiment"]), with_later_defaults(other["experiment"]), "");
      !change.empty())
    return "the experiment differs: " + change;
  if (std::string change = first_change(run["inputs"], other["inputs"], ""); !change.empty())
    return "a data file differs: " + change;
  for (const char* key : {"cases", "command", "arithmetic", "per_trial"}) {
    if (std::string change = first_change(run[key], other[key], key); !change.empty()) return change;
  }
  return {};
}

}  // namespace fewbits
