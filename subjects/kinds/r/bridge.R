# Runs the user's R function for allocheck. It needs base R only.
#
# Each request is one line of R that calls a function of this file. Its texts and numbers are in
# hexadecimal, so that no locale or rounding changes them. Each reply is one line of JSON after a
# mark. All of this lives apart from the global environment, which belongs to the user's file.
local(envir = new.env(parent = baseenv()), {
  bridge <- environment()

  bytes <- function(hex) {
    digits <- as.integer(charToRaw(hex))
    digits <- matrix(digits - 48L - 39L * (digits > 57L), 2L)
    as.raw(16L * digits[1L, ] + digits[2L, ])
  }
  numbers <- function(hex) readBin(bytes(hex), "double", nchar(hex) / 16, endian = "little")
  texts <- function(...) {
    found <- vapply(c(character(), ...), function(x) rawToChar(bytes(x)), "", USE.NAMES = FALSE)
    Encoding(found) <- "UTF-8"
    found
  }
  named <- function(values, labels) `names<-`(values, labels)
  table_of <- function(values, columns, down, across) {
    matrix(values, ncol = columns, byrow = TRUE, dimnames = list(down, across))
  }
  frame_of <- function(table) as.data.frame(table, optional = TRUE)
  with_total <- function(table) frame_of(cbind(table, Total = rowSums(table)))
  columns_of <- function(table) {
    named(lapply(seq_len(ncol(table)), function(k) table[, k]), colnames(table))
  }
  dated <- function(table) {
    days <- as.Date("2000-01-01") + seq_len(nrow(table))
    rownames(table) <- format(days)
    if (isNamespaceLoaded("xts")) xts::xts(table, days) else table
  }

  # ---- Replies ----

  json_list <- function(items) paste0("[", paste(items, collapse = ","), "]")
  json_object <- function(...) {
    members <- c(...)
    paste0("{", paste0('"', names(members), '":', members, collapse = ","), "}")
  }
  json_texts <- function(x) {
    hex <- function(text) paste(charToRaw(enc2utf8(text)), collapse = "")
    json_list(sprintf('"%s"', vapply(as.character(x), hex, "")))
  }
  json_numbers <- function(x) json_list(sprintf('"%.17g"', as.double(x)))
  json_names <- function(x) if (is.null(x)) "null" else json_texts(x)

  # Of a part that is too large to be an allocation, only the shape is sent.
  encoded <- function(x, most, depth = 4) {
    shape <- if (is.null(dim(x))) length(x) else dim(x)
    if (isS4(x) && !is.numeric(x)) {
      slots <- attributes(x)[names(attributes(x)) != "class"]
      x <- if (inherits(x, "Matrix")) as.matrix(x) else slots
    }
    if (is.environment(x)) x <- as.list.environment(x)
    if (is.factor(x)) x <- as.character(x)
    labels <- if (is.null(dimnames(x)) || length(shape) == 1) list(names(x)) else dimnames(x)
    rows <- attr(x, "row.names")
    if (is.numeric(rows)) labels[1] <- list(NULL)
    if (is.null(x)) return("null")
    if (depth == 0 || !(is.atomic(x) || is.list(x)) || any(shape > most)) {
      return(json_object(other = json_texts(class(x)[1]), shape = json_list(shape)))
    }
    values <- if (is.list(x)) {
      items <- json_list(vapply(unclass(x), encoded, "", most, depth - 1))
      places <- json_numbers(if (is.numeric(rows)) rows)
      if (is.data.frame(x)) c(columns = items, rows = places) else c(items = items)
    } else if (is.numeric(x) || all(is.na(x))) {
      c(numbers = json_numbers(unclass(x)))
    } else {
      c(texts = json_texts(x))
    }
    labels <- json_list(vapply(labels, json_names, ""))
    json_object(values, shape = json_list(shape), labels = labels)
  }

  send <- function(...) {
    while (sink.number() > 0) sink()
    cat("\nallocheck reply ", json_object(...), "\n", sep = "")
    flush(stdout())
  }

  in_words <- function(error) {
    call <- conditionCall(error)
    is_ours <- is.null(call) || identical(call[[1]], quote(eval))
    place <- if (is_ours) "Error: " else paste0("Error in ", deparse(call, nlines = 1), " : ")
    paste0(place, paste(conditionMessage(error), collapse = " "))
  }

  # ---- Requests ----

  # The user's file must not end this process, wait for our input, or miss a file beside it.
  stand_ins <- function(folder) {
    leave <- function(...) stop("it called quit()", call. = FALSE)
    list(
      quit = leave,
      q = leave,
      unsupported = function(reason) stop(errorCondition(reason, class = "unsupported")),
      file = function(description = "", ...) {
        if (identical(description, "stdin")) textConnection(character()) else file(description, ...)
      },
      source = function(file, local = FALSE, ...) {
        beside <- if (is.character(file) && !file.exists(file)) file.path(folder, file)
        where <- if (isTRUE(local)) parent.frame() else local
        source(if (isTRUE(file.exists(c(beside, "")[1]))) beside else file, where, ...)
      }
    )
  }

  parameters_of <- function(name, arguments, body) {
    code <- paste(deparse(body), collapse = " ")
    each <- vapply(seq_along(arguments), function(k) {
      key <- names(arguments)[k]
      is_empty <- identical(arguments[[k]], quote(expr = ))
      is_asked <- grepl(paste0("missing(", key, ")"), code, fixed = TRUE) ||
        grepl(paste0("hasArg(", key, ")"), code, fixed = TRUE)
      default <- if (is_empty) "" else deparse(arguments[[k]], nlines = 1)
      json_texts(c(key, is_empty && !is_asked, default))
    }, "")
    json_object(name = json_texts(name), parameters = json_list(each))
  }

  parsed <- function(path) {
    lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
    if (!all(validUTF8(lines))) lines <- iconv(lines, "latin1", "UTF-8")
    lines <- sub("^\ufeff", "", lines)
    parse(text = lines, srcfile = srcfilecopy(path, lines), keep.source = TRUE, encoding = "UTF-8")
  }

  # Nothing is run.
  list_functions <- function(path) {
    is_definition <- function(x) {
      length(assigned_by(x)) > 0 && is.call(x[[3]]) && identical(x[[3]][[1]], quote(`function`))
    }
    each <- vapply(Filter(is_definition, as.list(parsed(path))), function(x) {
      parameters_of(deparse(x[[2]]), as.list(x[[3]][[2]]), x[[3]][[3]])
    }, "")
    send(functions = json_list(each))
  }

  assigned_by <- function(statement) {
    is_assignment <- is.call(statement) && deparse(statement[[1]])[1] %in% c("<-", "=", "<<-")
    if (is_assignment) all.vars(statement[[2]])[1] else character()
  }

  # A script often reads data that is not here. A statement that fails is left out, and named.
  # What it would have changed is removed, so that no older value is used in its place.
  load_function <- function(paths, name, packages) {
    options(device = function(...) grDevices::pdf(NULL), keep.source = TRUE)
    attach(stand_ins(dirname(paths[1])), name = "allocheck", warn.conflicts = FALSE)
    for (each in packages) suppressWarnings(require(each, character.only = TRUE, quietly = TRUE))
    skipped <- character()
    for (path in rev(paths)) {
      statements <- parsed(path)
      for (k in seq_along(statements)) {
        error <- tryCatch({ eval(statements[[k]], globalenv()); NULL }, error = identity)
        place <- paste0(basename(path), ", line ", attr(statements, "srcref")[[k]][1])
        if (!is.null(error)) {
          skipped <- c(skipped, paste0(in_words(error), " (", place, ")"))
          suppressWarnings(rm(list = assigned_by(statements[[k]]), envir = globalenv()))
        }
      }
    }
    subject <- get0(name, globalenv(), mode = "function", inherits = FALSE)
    assign("subject", named(list(subject), name), bridge)
    found <- if (is.null(subject)) "null" else parameters_of(name, formals(subject), body(subject))
    known <- Filter(function(key) is.function(globalenv()[[key]]), ls(globalenv()))
    send(subject = found, skipped = json_texts(skipped), known = json_texts(known))
  }

  send_error <- function(error, calls) {
    own <- Filter(function(each) !is.null(attr(each, "srcref")), calls)
    reply <- c(error = json_texts(in_words(error)))
    if (length(own) == 0) return(send(reply))
    last <- own[[length(own)]]
    place <- attr(last, "srcref")
    checks <- c("stop", "stopifnot", "match.arg", "abort", "cli_abort", "assert_that")
    send(
      reply,
      place = json_texts(c(basename(attr(place, "srcfile")$filename), place[1])),
      deliberate = tolower(sub(".*::", "", deparse(last[[1]], nlines = 1)) %in% checks)
    )
  }

  answer <- function(arguments, first, one_at_a_time, units) {
    # Arguments go as variables, so that an error shows a short call.
    keys <- names(arguments)
    variables <- named(lapply(keys, as.name), ifelse(keys == first, "", keys))
    call <- as.call(c(as.name(names(subject)), variables))
    run <- function(values) {
      eval(call, list2env(values, parent = list2env(subject, parent = globalenv())))
    }
    of_unit <- function(k) {
      run(replace(arguments, one_at_a_time, lapply(arguments[one_at_a_time], `[[`, k)))
    }
    calls <- list()
    tryCatch(
      {
        result <- withCallingHandlers(
          if (length(one_at_a_time) == 0) run(arguments)
          else named(lapply(seq_along(units), of_unit), units),
          error = function(error) calls <<- sys.calls(),
          warning = function(warning) tryInvokeRestart("muffleWarning")
        )
        send(result = encoded(result, length(units) + 60))
      },
      unsupported = function(reason) send(unsupported = json_texts(conditionMessage(reason))),
      error = function(error) send_error(error, calls)
    )
  }

  repeat {
    # The user's code may close all connections.
    if (!isTRUE(try(identical(summary(input)$description, "stdin"), silent = TRUE))) {
      input <- file("stdin", open = "r")
    }
    request <- readLines(input, n = 1)
    if (length(request) == 0) break
    tryCatch(
      eval(parse(text = request, keep.source = FALSE), bridge),
      error = function(error) send(error = json_texts(conditionMessage(error)))
    )
  }
})
