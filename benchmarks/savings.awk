# Takes lines of "problem method runs error". Prints where the hypercube's curve reaches the last
# error of `auto`, by interpolation in logarithms, and draws both curves.
!($1 in least) { names[++problems] = $1; least[$1] = most[$1] = log($4) }
{
    at = ++count[$1, $2]; runs[$1, $2, at] = log($3); error[$1, $2, at] = log($4)
    if (log($4) < least[$1]) least[$1] = log($4)
    if (log($4) > most[$1]) most[$1] = log($4)
}

function draw(markup) { print markup >picture }
function x(ln_runs) { return 45 + 150 * (ln_runs - log(14)) / log(50) }
function y(name, ln_error) { return 125 - 95 * (ln_error - least[name]) / (most[name] - least[name]) }

function curve(name, method, style,    at, points) {
    for (at = 1; at <= count[name, method]; at++)
        points = points sprintf("%.1f,%.1f ", x(runs[name, method, at]), y(name, error[name, method, at]))
    draw("<polyline fill='none' stroke-width='2' " style " points='" points "'/>")
}

function needed(name,    last, goal, at, share) {
    last = count[name, "auto"]; goal = error[name, "auto", last]
    for (at = 2; at <= count[name, "lhs"]; at++) {
        if (error[name, "lhs", at] > goal) continue
        share = (error[name, "lhs", at - 1] - goal) / (error[name, "lhs", at - 1] - error[name, "lhs", at])
        return sprintf("%.1f", exp((1 - share) * runs[name, "lhs", at - 1] + share * runs[name, "lhs", at] - runs[name, "auto", last]))
    }
    return sprintf("over %.0f", exp(runs[name, "lhs", at - 1] - runs[name, "auto", last]))
}

END {
    ours = "stroke='#0072b2'"; theirs = "stroke='#d55e00' stroke-dasharray='5 3'"
    draw("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 830 350' font-family='sans-serif' font-size='11'>")
    draw("<rect width='830' height='350' fill='white'/><text x='10' y='20' font-size='13'>RMSE against runs</text>")
    draw("<path d='M200 16h24' stroke-width='2' " ours "/><text x='230' y='20'>emcee</text>")
    draw("<path d='M300 16h24' stroke-width='2' " theirs "/><text x='330' y='20'>Latin hypercube, with the same model</text>")
    for (index_ = 1; index_ <= problems; index_++) {
        name = names[index_]
        print "| `" name "` | " needed(name) " |"
        draw("<g transform='translate(" (index_ - 1) % 4 * 205 "," 30 + int((index_ - 1) / 4) * 158 ")'>")
        draw("<text x='45' y='16' font-weight='bold'>" name "</text><path d='M45 24v107h152' fill='none' stroke='#888'/>")
        for (tick = 20; tick <= 500; tick *= 5) draw("<text x='" x(log(tick)) "' y='144' text-anchor='middle'>" tick "</text>")
        draw("<text x='41' y='34' text-anchor='end'>" sprintf("%.2g", exp(most[name])) "</text>")
        draw("<text x='41' y='129' text-anchor='end'>" sprintf("%.2g", exp(least[name])) "</text>")
        curve(name, "lhs", theirs); curve(name, "auto", ours)
        draw("</g>")
    }
    draw("</svg>")
}
