// Where a run keeps its tallies: a checkpoint folder, or memory. docs/files.md describes the files.
#pragma once

#include <fstream>
#include <map>

#include "engine/formats.hpp"
#include "fewbits/fewbits.hpp"

namespace fewbits {

class Store {
 public:
  /// An empty path keeps the tallies in memory, and nothing else.
  explicit Store(Path folder = {}) : folder_(std::move(folder)) {}

  bool on_disk() const { return !folder_.empty(); }
  const Path& folder() const { return folder_; }
  Path path(std::string_view name) const { return folder_ / name; }
  bool has(std::string_view name) const;

  std::optional<Run> load_run() const;
  void save_run(const Run& run) const;
  PilotRounds load_pilots(Index number) const;
  void save_pilots(Index number, const PilotRounds& rounds) const;
  std::optional<Tally> load_tally(Index number) const;
  void save_tally(Index number, const Tally& tally);
  /// The trials' own records, one trial after another, each as [row][metric].
  Path samples_path(Index number) const;

  /// Hands the tallies to the report.
  Results publish(const Run& run, const Options& options) const;

 private:
  Path folder_;
  std::map<Index, Tally> tallies_;
};

/// Reads back the trials that a tally counts, after checking them against its checksum.
class SampleReader {
 public:
  SampleReader(const Path& path, const Tally& tally);
  const std::vector<double>& next();

 private:
  std::ifstream file_;
  std::vector<double> trial_;
};

/// Appends trials after those that the tally counts, and keeps its checksum up to date.
class SampleWriter {
 public:
  SampleWriter(const Path& path, Tally& tally);
  void write(const std::vector<double>& trial);
  void commit() { file_.commit(); }

 private:
  Tally& tally_;
  OutputFile file_;
};

}  // namespace fewbits
