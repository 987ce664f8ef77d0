#include "engine/store.hpp"

#include "engine/format_1.hpp"
#include "support/fail.hpp"

namespace fewbits {
namespace {

// These are stored as they lie in memory.
static_assert(sizeof(Moments) == 120 && sizeof(StepTally) == 80 && sizeof(ConditionNumbers) == 32);

std::string tally_name(Index number) { return fmt::format("case-{}", number); }

Value header_of(const Tally& tally) {
  Value metrics, bounds = Value::List();
  for (const std::string& name : tally.metrics) metrics.push(name);
  for (const BoundTally& bound : tally.bounds) {
    Value assumptions = Value::List();
    for (const auto& [text, strict, pooled] : bound.assumptions)
      assumptions.push(Value::Table{{"text", text}, {"strict", strict}, {"pooled", pooled}});
    const Statement& statement = bound.statement;
    bounds.push(Value::Table{{"id", statement.id},
                             {"claim", statement.text},
                             {"left", statement.left},
                             {"kind", static_cast<int>(statement.kind)},
                             {"relation", static_cast<int>(statement.relation)},
                             {"tolerance", statement.tolerance},
                             {"probability", statement.probability},
                             {"has_scaled", statement.has_scaled},
                             {"follows_trial", statement.follows_trial},
                             {"assumptions", assumptions}});
  }
  return Value::Table{{"description", tally.description},
                      {"metrics", metrics},
                      {"steps", tally.schedule.steps},
                      {"record_every", tally.schedule.every},
                      {"identical", tally.identical},
                      {"trials", tally.trials},
                      {"diverged", tally.diverged},
                      {"unrounded_trials", tally.unrounded_trials},
                      {"samples_checksum", Index{tally.samples_checksum}},
                      {"bounds", bounds}};
}

BoundTally read_bound(RecordReader& reader, const Value& header, const Tally& tally) {
  BoundTally bound;
  Statement& statement = bound.statement;
  statement.id = header["id"].text();
  statement.text = header["claim"].text();
  statement.has_scaled = header["has_scaled"].as<bool>();
  for (const Value& each : header["assumptions"].list())
    bound.assumptions.push_back({each["text"].text(), each["strict"].as<bool>(), each["pooled"].as<bool>()});
  reader.read(bound.numbers, std::ssize(bound.assumptions));
  reader.read(bound.measured, 2);
  if (reader.format() == 1) {
    read_format_1_steps(reader, header, tally, bound);
    return bound;
  }
  statement.left = header["left"].text();
  statement.kind = static_cast<Kind>(header["kind"].as<Index>());
  statement.relation = static_cast<Relation>(header["relation"].as<Index>());
  statement.tolerance = header["tolerance"].number();
  statement.probability = header["probability"].number();
  statement.follows_trial = header["follows_trial"].as<bool>();
  reader.read(bound.steps, tally.schedule.rows());
  reader.read(bound.cells, tally.schedule.rows() * bound.columns());
  return bound;
}

std::string_view bytes_of(const std::vector<double>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)};
}

}  // namespace

bool Store::has(std::string_view name) const {
  std::error_code error;
  return on_disk() && exists(path(name), error);
}

Value Store::load_note(const std::string& name) const {
  if (has(name)) return RecordReader(path(name)).header();
  return notes_.contains(name) ? notes_.at(name) : Value();
}

void Store::save_note(const std::string& name, const Value& value) {
  if (on_disk()) return RecordWriter(path(name), value).commit();
  notes_[name] = value;
}

void Store::copy_notes(const Store& from) {
  for (const auto& [name, value] : from.notes_) save_note(name, value);
}

std::optional<Tally> Store::load_tally(Index number) const {
  if (tallies_.contains(number)) return tallies_.at(number);
  if (!has(tally_name(number))) return {};
  RecordReader reader(path(tally_name(number)));
  const Value& header = reader.header();
  Tally tally;
  tally.description = header["description"];
  for (const Value& name : header["metrics"].list()) tally.metrics.push_back(name.text());
  tally.schedule = {header["steps"].as<Index>(), header["record_every"].as<Index>()};
  tally.identical = header["identical"].as<bool>();
  tally.trials = header["trials"].as<Index>();
  tally.diverged = header["diverged"].as<Index>();
  tally.samples_checksum = static_cast<std::uint32_t>(header["samples_checksum"].as<Index>());
  reader.read(tally.cells, tally.schedule.rows() * tally.metric_count());
  for (const Value& bound : header["bounds"].list()) tally.bounds.push_back(read_bound(reader, bound, tally));
  tally.unrounded_trials = reader.format() > 1    ? header["unrounded_trials"].as<Index>()
                           : tally.bounds.empty() ? 0
                                                  : tally.trials;
  return tally;
}

void Store::save_tally(Index number, const Tally& tally) {
  if (!on_disk()) {
    tallies_[number] = tally;
    return;
  }
  RecordWriter writer(path(tally_name(number)), header_of(tally));
  writer.write(tally.cells);
  for (const BoundTally& bound : tally.bounds) {
    writer.write(bound.numbers);
    writer.write(bound.measured);
    writer.write(bound.steps);
    writer.write(bound.cells);
  }
  writer.commit();
}

Path Store::samples_path(Index number) const { return path(tally_name(number) + ".trials"); }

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
