// One trial of a recipe, by reading its text. A value is a matrix with a row for each entry and a column for each node.
// A number has one row, and what all nodes share has one column.
#include <Eigen/Core>
#include <unordered_map>

#include "methods/recipe/reference_codec.hpp"
#include "methods/recipe/reference_world.hpp"
#include "methods/recipe/setup.hpp"
#include "methods/reference_draws.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace fewbits::recipe {
namespace {

using language::Expression;
using language::Function;

Matrix single(double number) { return Matrix::Constant(1, 1, number); }

const Matrix& zero() {
  static const Matrix number = single(0);
  return number;
}

double entry_of(const Matrix& m, Index entry, Index node) {
  return m(m.rows() == 1 ? 0 : entry, m.cols() == 1 ? 0 : node);
}

Matrix stretched(const Matrix& m, Index rows, Index columns) {
  return m.replicate(rows / m.rows(), columns / m.cols());
}

template <class Formula>
Matrix by_entry(Formula formula, const Matrix& a, const Matrix& b = zero(), const Matrix& c = zero()) {
  return Matrix::NullaryExpr(
      std::max({a.rows(), b.rows(), c.rows()}), std::max({a.cols(), b.cols(), c.cols()}),
      [&](Index j, Index i) { return formula(entry_of(a, j, i), entry_of(b, j, i), entry_of(c, j, i)); });
}

Matrix plain(Function function, const Matrix& a, const Matrix& b, const Matrix& c = zero()) {
  return by_entry([&](auto... numbers) { return language::apply(function, std::array{numbers...}); }, a, b, c);
}

template <class Column>
Matrix by_column(Index rows, Index columns, Column column) {
  Matrix result(rows, columns);
  for (Index i = 0; i < columns; ++i) result.col(i) = column(i);
  return result;
}

class Interpreter {
 public:
  Interpreter(const RecipeSetup& setup, const kernels::Batch& batch, Index i)
      : s_(setup),
        recipe_(setup.script->recipe),
        p_(*setup.problem),
        batch_(batch),
        i_(i),
        world_{p_, batch.seed, batch.trial(i)} {
    if (p_.optimum.found()) optimum_ = as_vector(p_.optimum.x);
    optimal_scores_ = p_.model().scores(optimum_);
    for (const auto& [name, variable] : recipe_.variables)
      variables_[name] = Matrix::Zero(variable.vector ? d_ : 1, variable.knower == language::Knower::kNode ? n_ : 1);
    for (Index j = 0; j < d_; ++j) {
      const double u = packed_draws({batch.seed, kernels::recipe::kFirstPoint, 0}, world_.trial, j, 1)[0];
      variables_["x"].row(j).setConstant(s_.start.low + (s_.start.high - s_.start.low) * u);
    }
  }

  void run() {
    run(recipe_.start);
    for (;; ++k_) {
      poll_stop();
      if (batch_.schedule.records(k_)) record();
      if (k_ == batch_.schedule.steps) return;
      world_.tick = k_ + 1;
      run(recipe_.step);
    }
  }

 private:
  void run(const language::Block& block) {
    for (const language::Statement& statement : block) {
      computed_.clear();
      const Matrix result = value(statement.value);
      if (statement.target.empty()) {
        where(result, true, [&] { run(statement.then); });
        where(result, false, [&] { run(statement.otherwise); });
      } else {
        Matrix& variable = variables_.at(statement.target);
        variable = plain(Function::kChoose, active_, result, variable);
      }
    }
  }

  /// Has the nodes act for which the condition has this truth.
  template <class Act>
  void where(const Matrix& condition, bool truth, Act act) {
    const Matrix chosen = plain(truth ? Function::kUnequal : Function::kEqual, condition, zero()), outside = active_;
    if (chosen.sum() == 0) return;
    if (condition.rows() == 1) active_ = plain(Function::kAnd, outside, chosen);
    const auto known_outside = computed_;
    act();
    active_ = outside;
    computed_ = known_outside;
  }

  Matrix value(const Term& term) {
    if (term->kind == Expression::kNumber) return single(term->number);
    if (term->kind == Expression::kName) return of_name(term->name);
    if (term.use_count() == 1) return of_call(*term);
    if (const auto found = computed_.find(term.get()); found != computed_.end()) return *found->second;
    const auto result = std::make_shared<const Matrix>(of_call(*term));
    return *(computed_[term.get()] = result);
  }

  Matrix of_name(const std::string& name) {
    if (const auto found = variables_.find(name); found != variables_.end()) return found->second;
    if (name == "x_opt") return optimum_;
    if (name == "node") return Matrix::NullaryExpr(1, n_, [](Index, Index i) { return static_cast<double>(i); });
    if (name == "k") return single(static_cast<double>(k_));
    return variables_.emplace(name, single(s_.numbers(name))).first->second;
  }

  Matrix of_call(const Expression& call) {
    using enum Function;
    if (call.calls(kSend) || call.calls(kBroadcast)) return transmit(call);
    if (call.calls(kChoose)) return of_choice(call);
    const auto argument = [&](std::size_t i) {
      return i < call.arguments.size() ? value(call.arguments[i]) : single(0);
    };
    const auto draws = [&](Index entries, Index nodes) {
      return by_column(entries, nodes, [&](Index i) {
        return world_.draws(recipe_.streams.at(&call), i, entries, call.calls(kNormal));
      });
    };
    const Matrix a = argument(0), b = argument(1);
    // clang-format off
    switch (call.function) {
      case kSq: return a.colwise().squaredNorm();
      case kNorm: return a.colwise().norm();
      case kDot: return plain(kMultiply, a, b).colwise().sum();
      case kGrad: return gradients(stretched(a, d_, n_), b);
      case kProx: return prox(a, b);
      case kMix: return world_.mix(stretched(a, a.rows(), n_));
      case kMean: return world_.mean(stretched(a, a.rows(), n_));
      case kCoin: return plain(kLess, draws(1, 1), a);
      case kUniform: return draws(1, n_);
      case kNormal: return draws(d_, n_);
      case kAverage: return a.rowwise().mean();
      case kTotal: return stretched(a, a.rows(), n_).rowwise().sum();
      case kLargest: return a.rowwise().maxCoeff();
      case kExcess: return by_column(1, a.cols(), [&](Index i) { return single(excess(stretched(a.col(i), d_, 1))); });
      default: return plain(call.function, a, b);
    }
    // clang-format on
  }

  Matrix of_choice(const Expression& call) {
    const Matrix condition = value(call.arguments[0]);
    Matrix yes = single(0), no = single(0);
    where(condition, true, [&] { yes = value(call.arguments[1]); });
    where(condition, false, [&] { no = value(call.arguments[2]); });
    const Matrix chosen = plain(Function::kChoose, condition, yes, no);
    return stretched(chosen, recipe_.vector_choices.contains(&call) ? d_ : chosen.rows(), chosen.cols());
  }

  Matrix gradients(const Matrix& points, const Matrix& batches) const {
    return by_column(d_, n_, [&](Index i) {
      const double rows = std::min(std::ceil(entry_of(batches, 0, i)), static_cast<double>(limits::kBatch));
      return world_.gradient(i, points.col(i), rows > 0 ? static_cast<Index>(rows) : 0);
    });
  }

  Matrix prox(const Matrix& points, const Matrix& steps) const {
    const ConsensusTerms& terms = p_.terms;
    const auto of_entry = [&](double v, double t, double) {
      const double shrunk =
          terms.l1 > 0 ? std::copysign(std::max(std::abs(v) - std::max(t, 0.0) * terms.l1, 0.0), v) : v;
      return std::clamp(shrunk, terms.lower, terms.upper);
    };
    return by_entry(of_entry, points, steps);
  }

  double excess(const Vector& v) const { return p_.model().difference(optimum_, optimal_scores_, v - optimum_); }

  Matrix transmit(const Expression& call) {
    const bool from_nodes = call.calls(Function::kSend);
    const Matrix given = value(call.arguments[0]), v = stretched(given, given.rows(), from_nodes ? n_ : 1);
    const Compressor compressor = call.arguments.size() > 1 ? s_.numbers.compressor(call.arguments[1]) : Compressor();
    const std::optional<double> range =
        call.arguments.size() > 2 ? std::optional(value(call.arguments[2])(0, 0)) : std::nullopt;
    const Index stream = recipe_.streams.at(&call);
    const bool joins = compressor.scheme == Scheme::kQsgd || compressor.scheme == Scheme::kTerngrad;
    return by_column(v.rows(), v.cols(), [&](Index i) {
      const Vector draws = joins ? world_.joined_draws(stream, i, v.rows()) : world_.draws(stream, i, v.rows());
      const Codec codec{compressor, range, draws};
      const BitString message = codec.encode(v.col(i));
      if (entry_of(active_, 0, i) != 0) {
        const Index receivers = !from_nodes ? n_ : recipe_.serving || has_server(p_) ? 1 : world_.working_links(i);
        (from_nodes ? bits_up_ : bits_down_) += static_cast<double>(receivers * message.size());
        if (range && compressor.has_grid())
          overflows_ += static_cast<double>((v.col(i).array().abs() > *range).count());
      }
      return codec.decode(message);
    });
  }

  void record() {
    const Matrix x = stretched(variables_.at("x"), d_, n_), offsets = x.colwise() - x.col(0);
    const Vector mean = x.rowwise().mean();
    const std::map<std::string, double> common{
        {"objective", p_.model().objective(mean)},
        {"gap", excess(mean)},
        {"error", (x.colwise() - optimum_).colwise().squaredNorm().mean()},
        {"consensus_error", (offsets.colwise() - offsets.rowwise().mean()).norm()},
        {"bits", bits_up_ + bits_down_},
        {"bits_up", bits_up_},
        {"overflows", overflows_}};
    computed_.clear();
    for (Index m = 0; const Metric& metric : s_.script->metrics) {
      if (s_.has(m))
        Recorder{batch_, i_, k_}(m, common.contains(metric.name) ? common.at(metric.name) : value(metric.term)(0, 0));
      ++m;
    }
  }

  const RecipeSetup& s_;
  const language::Recipe& recipe_;
  const ConsensusProblem& p_;
  const kernels::Batch& batch_;
  Index i_, n_ = p_.nodes(), d_ = p_.features(), k_ = 0;
  World world_;
  Vector optimum_ = Vector::Zero(d_), optimal_scores_;
  std::unordered_map<std::string, Matrix> variables_;  // and the constants that have been read
  Matrix active_ = single(1);                          // the nodes that take the branch
  std::map<const Expression*, std::shared_ptr<const Matrix>>
      computed_;  // in this statement, whose terms may share parts
  double bits_up_ = 0, bits_down_ = 0, overflows_ = 0;
};

}  // namespace

void RecipeSetup::reference(const kernels::Batch& batch, Index i) const { Interpreter(*this, batch, i).run(); }

}  // namespace fewbits::recipe
