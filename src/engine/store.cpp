#include "engine/store.hpp"

#include "report/publish.hpp"
#include "support/fail.hpp"

namespace fewbits {
namespace {

std::string tally_name(Index number) { return fmt::format("case-{}", number); }

std::string pilots_name(Index number) { return fmt::format("pilots-{}", number); }

std::string_view bytes_of(const std::vector<double>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)};
}

}  // namespace

bool Store::has(std::string_view name) const {
  std::error_code error;
  return on_disk() && exists(path(name), error);
}

std::optional<Run> Store::load_run() const { return has("run") ? std::optional(read_run(path("run"))) : std::nullopt; }

void Store::save_run(const Run& run) const {
  if (on_disk()) write_run(path("run"), run);
}

PilotRounds Store::load_pilots(Index number) const {
  return has(pilots_name(number)) ? read_pilots(path(pilots_name(number))) : PilotRounds();
}

void Store::save_pilots(Index number, const PilotRounds& rounds) const {
  if (on_disk() && !rounds.empty()) write_pilots(path(pilots_name(number)), rounds);
}

std::optional<Tally> Store::load_tally(Index number) const {
  if (tallies_.contains(number)) return tallies_.at(number);
  if (!has(tally_name(number))) return {};
  return read_tally(path(tally_name(number)));
}

void Store::save_tally(Index number, const Tally& tally) {
  if (!on_disk()) {
    tallies_[number] = tally;
    return;
  }
  write_tally(path(tally_name(number)), tally);
}

Path Store::samples_path(Index number) const { return path(tally_name(number) + ".trials"); }

Results Store::publish(const Run& run, const Options& options) const {
  const auto finished = [&](Index number) -> FinishedCase {
    std::optional<Tally> tally = load_tally(number);
    if (!tally) fail({folder_.string()}, "the checkpoint of case {} has gone; run again with --resume", number);
    if (!run.per_trial) return {std::move(*tally)};
    auto samples = std::make_shared<SampleReader>(samples_path(number), *tally);
    return {std::move(*tally), [samples] { return std::span(samples->next()); }};
  };
  return fewbits::publish(run, finished, options);
}

SampleReader::SampleReader(const Path& path, const Tally& tally)
    : file_(path, std::ios::binary), trial_(tally.cells.size()) {
  std::uint32_t found = 0;
  for (Index t = 0; t < tally.trials && file_; ++t) found = checksum(bytes_of(next()), found);
  if (tally.trials > 0 && (!file_ || found != tally.samples_checksum)) {
    fail({path.string()},
         "this checkpoint file is damaged. Delete it and {} to compute that case again, or start afresh with --force",
         path.stem().string());
  }
  file_.seekg(0);
}

const std::vector<double>& SampleReader::next() {
  file_.read(reinterpret_cast<char*>(trial_.data()), std::ssize(trial_) * 8);
  return trial_;
}

SampleWriter::SampleWriter(const Path& path, Tally& tally)
    : tally_(tally), file_(path, tally.trials * std::ssize(tally.cells) * 8) {}

void SampleWriter::write(const std::vector<double>& trial) {
  file_.write(bytes_of(trial));
  tally_.samples_checksum = checksum(bytes_of(trial), tally_.samples_checksum);
}

}  // namespace fewbits
